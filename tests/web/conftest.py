import pytest

from tests.browsing import TABLET, User, running


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running(tmp_path_factory.mktemp("app") / "plans") as served:
        yield served


@pytest.fixture
def user(browser, app):
    """On a tablet, since a page that fits that fits a laptop."""
    with browser.new_context(viewport=TABLET) as context:
        yield User(context, app)
