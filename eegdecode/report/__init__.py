"""The HTML report and its figures."""


def write_report(result, store=None):
    return result.path / "report.html"
