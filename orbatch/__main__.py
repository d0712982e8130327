from orbatch.cli import main

main()
