"""What `print` and a notebook show of each type. Importing this module registers it all."""

from snowbound.problems.display import as_html, as_text
from snowbound.problems.spelling import for_console
from snowbound.runner.comparison import Comparison
from snowbound.runner.gaps import Gap
from snowbound.runner.reports.gap_text import describe_gap
from snowbound.runner.reports.pages import comparison_html, result_html
from snowbound.runner.reports.text import describe, describe_comparison
from snowbound.runner.result import Result

as_text.register(Result, lambda result: for_console(describe(result)))
as_text.register(Comparison, lambda comparison: for_console(describe_comparison(comparison)))
as_text.register(Gap, lambda gap: for_console(describe_gap(gap)))
as_html.register(Result, result_html)
as_html.register(Comparison, comparison_html)
