"""Check a page, or a part of one, against WCAG 2.1 levels A and AA with axe-core."""

import os
from pathlib import Path

from tests.needs import need

_RUN = """async ([part, extra]) => {
    const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'];
    const rules = [...axe.getRules(tags).map(rule => rule.ruleId), ...extra]
        .filter(id => !axe.getRules(['experimental', 'deprecated']).some(r => r.ruleId === id));
    const result = await axe.run(part ?? document, {runOnly: rules, resultTypes: ['violations']});
    if (!result.passes.length && !result.violations.length) return ['nothing was checked'];
    return result.violations.flatMap(fault => fault.nodes.slice(0, 3).map(node =>
        `${fault.id}: ${node.html.slice(0, 160)} ${node.any[0]?.message ?? ''}`));
}"""
_STRUCTURE = ["heading-order", "empty-heading", "empty-table-header"]


def is_installed():
    return bool(os.environ.get("LECTUREKIT_NODE_MODULES"))


def violations(page, part=None):
    """Return a line for each fault. `part` is an element's handle, or one of axe's contexts."""
    modules = need(os.environ.get("LECTUREKIT_NODE_MODULES"), "no axe: see docs/contributing.md")
    if not page.evaluate("'axe' in window"):
        page.evaluate((Path(modules) / "axe-core" / "axe.min.js").read_text("utf-8") + "; null")
    return page.evaluate(_RUN, [part, _STRUCTURE])
