import pytest

from tests.history.postgres import running_postgres
from tests.history.recording import Recording


@pytest.fixture(scope="package")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'data' / 'history.sqlite'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def history(url):
    return Recording(url)
