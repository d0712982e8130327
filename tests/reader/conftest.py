import pytest

from orbatch import TableOptions, import_list
from orbatch.hospital.department_file import DepartmentFile
from tests.reader.samples import DEPARTMENT


@pytest.fixture
def imported(write):
    def read(content, name="list.csv", date=None, department=None, **options):
        unit = DepartmentFile(**DEPARTMENT | (department or {}))
        return import_list(write(name, content), unit, date=date, table=TableOptions(**options))

    return read
