"""`replan`: a day under way, the forecast of its rest, and who should come later."""
