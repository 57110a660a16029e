// The code editor follows the theme, and keeps unsaved edits through the reload that a lost connection brings.
window.twinrack ??= {};
{
  twinrack.codeOf = (id) => getElement(id).editor.state.doc.toString();

  twinrack.adoptEditor = async (id, draft) => {
    for (let tries = 0; !getElement(id)?.editorPromise; tries++) {
      if (tries > 200) return;
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
    const element = getElement(id);
    const view = await element.editorPromise;
    const follow = () => element.setTheme(document.documentElement.dataset.theme === "dark" ? "githubDark" : "githubLight");
    follow();
    addEventListener("themechange", follow);
    view.contentDOM.setAttribute("aria-label", draft ? "Code" : "Code, read-only");
    if (!draft) return;

    const key = `draft of ${draft}`;
    const kept = sessionStorage.getItem(key);
    if (kept !== null) view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: kept } });
    addEventListener("pagehide", () => {
      if (document.querySelector("[data-unsaved]:not(.hidden)")) sessionStorage.setItem(key, view.state.doc.toString());
      else sessionStorage.removeItem(key);
    });
  };
}
