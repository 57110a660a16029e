"""What a user does on a page."""

from playwright.sync_api import expect


def top(page):
    """The dialog that was opened last."""
    return page.get_by_role("dialog").last


def row(page, words):
    return page.get_by_role("row").filter(has_text=words)


def press(page, name):
    """The last button of that name, so that of the top dialog if there are two."""
    page.get_by_role("button", name=name, exact=True).last.click()


def fill(page, **by_label):
    for label, typed in by_label.items():
        top(page).get_by_label(label, exact=True).fill(typed)


def choose(page, label, option):
    page.locator(".q-select").filter(has_text=label).last.click()
    page.get_by_role("option", name=option, exact=True).click()
    expect(page.get_by_role("listbox")).to_have_count(0)


def upload(page, name, content):
    with page.expect_file_chooser() as choosing:
        press(page, "Choose a file")
    choosing.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content.encode()})


def downloaded(page, link):
    with page.expect_download() as downloading:
        page.get_by_role("link", name=link, exact=True).click()
    return downloading.value.path().read_bytes()
