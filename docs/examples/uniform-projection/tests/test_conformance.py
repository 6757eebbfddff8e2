from quincunx.testing import parametrize_with_checks


@parametrize_with_checks("uniform-projection")
def test_conformance(check):
    check()
