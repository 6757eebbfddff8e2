from quincunx.testing import parametrize_with_checks


@parametrize_with_checks("quincunx-compass")
def test_conformance(check):
    check()
