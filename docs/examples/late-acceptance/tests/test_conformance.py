from quincunx.testing import parametrize_with_checks


@parametrize_with_checks("late-acceptance")
def test_conformance(check):
    check()
