"""What a page shows."""

_SELECT_EACH = """tab => {
    const ids = look => [...document.querySelectorAll(`#canvas ${look}`)].map(n => n.dataset.id);
    const button = document.querySelector(`[data-tab="${tab}"]`);
    if (!button) return {};
    button.click();
    return Object.fromEntries([...document.querySelectorAll("#rows tr")].map((_, index) => {
        const row = document.querySelectorAll("#rows tr")[index];
        row.click();
        return [row.dataset.id, {
            name: document.querySelector("#details h2").textContent,
            role: row.querySelector(".role")?.textContent,
            details: document.querySelector("#details").innerText,
            related: ids(".link.related"), best: ids(".best"), cut_off: ids(".cut-off"),
        }];
    }));
}"""


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


def drawn(page, selector):
    return set(page.locator(f"#canvas {selector}").evaluate_all("a => a.map(n => n.dataset.id)"))


def select_each(page, tab):
    """For each row of a list, by id: what the panel and the picture show once it is chosen."""
    return page.evaluate(_SELECT_EACH, tab)
