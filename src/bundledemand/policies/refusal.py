"""A fit that supports no policy, and how its tables say so.

One such dataset must not end a run that compares several. So each of its tables of policies holds, in place of rows,
the warning that says why there are none.
"""

import pandas as pd

from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.core.storage import notices_in

NO_POLICIES = NoticeKind("no_policies", Severity.GRAVE, "the fit supports no policy")


def refusal_in(table: pd.DataFrame) -> Notice | None:
    """The warning that a table holds in place of results, if it does. A table of warnings may be given too."""
    if "warning" not in table:
        return None
    return next((notice for notice in notices_in(table) if notice.code == NO_POLICIES.code), None)
