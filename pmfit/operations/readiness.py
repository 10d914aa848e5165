"""What `pmfit check` tries of an unattended run, besides its log."""

import html
import os
import re

from pmfit.config import Project
from pmfit.errors import InputError, PmfitError
from pmfit.notices import Notice
from pmfit.operations.alerts import Alert
from pmfit.operations.record import not_begun
from pmfit.operations.secrets import secret_settings
from pmfit.operations.webhook import document_of, post
from pmfit.present.wording import phrase


def unset_variables(project: Project) -> list[Notice]:
    """A warning for each `${NAME}` that only a run would miss. Those of paths and sources stop the check itself."""
    texts = {key: setting.get_secret_value() for key, setting in secret_settings(project)}
    texts["nightly.dask_scheduler"] = project.nightly.dask_scheduler or ""
    return [
        Notice.of("variable_unset", key=key, name=name)
        for key, text in texts.items()
        for name in dict.fromkeys(re.findall(r"\$\{(\w+)\}", text))
        if name not in os.environ
    ]


def send_test_alert(project: Project) -> Notice:
    """Post an alert as a run would, or raise an error that says why it did not arrive."""
    if project.nightly.webhook is None:
        raise InputError.of("no_webhook")
    document = document_of(project.store, not_begun(project).run, [Alert.of("test_alert")])
    text = str(phrase("webhook_test", store=project.store.name))
    if fault := post(project.nightly, document | {"status": "test", "text": html.escape(text, quote=False)}):
        raise (InputError if fault.why.code in ("url_unset", "url_invalid") else PmfitError).of(
            "test_alert_failed", why=fault.why
        )
    return Notice.of("test_alert_sent")
