// What the whole page needs in the browser: uploads, the keyboard's shortcuts, and the focus.
// `page.py` defines MAX_SENT_BYTES before it.

function tellOfError(message) {
  Quasar.Notify.create({ message, type: "negative", position: "bottom-right", closeBtn: "Close", timeout: 12000 });
}

// Lets the user choose a file, and stores it in the working folder. Resolves to its name there, or to null.
function uploadFile(accept) {
  return new Promise((resolve) => {
    const chooser = Object.assign(document.createElement("input"), { type: "file", accept });
    chooser.oncancel = () => resolve(null);
    chooser.onchange = async () => {
      const [file] = chooser.files;
      const address = `${window.path_prefix}/upload?name=${encodeURIComponent(file.name)}`;
      const reply = await fetch(address, { method: "POST", body: file })
        .then((response) => response.json())
        .catch(() => ({ error: `${file.name} could not be uploaded` }));
      if (reply.error) tellOfError(reply.error);
      resolve(reply.name ?? null);
    };
    chooser.click();
  });
}

// After a change of the tab, the focus must not stay behind in the view that is now hidden.
function enterTab() {
  window.scrollTo(0, 0);
  const focused = document.activeElement;
  if (focused !== document.body && focused.offsetParent) return;
  document.querySelector(".view:not(.hidden)").focus({ preventScroll: true });
}

function shortcutOf(event) {
  if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector(".q-dialog")) return null;
  const key = event.key.toLowerCase();
  if (key === "s") return "save";
  if (key === "enter") return "run";
  // While something is being typed into a field, undoing is that field's own business.
  if (event.target.matches(".is-typed-into, input")) return null;
  if (key === "z") return event.shiftKey ? "redo" : "undo";
  return key === "y" ? "redo" : null;
}

// What has been typed into a cell must reach the server before it is saved or run, or the page is left.
const commitCells = () => window.dispatchEvent(new Event("commit-cells"));
window.addEventListener("beforeunload", commitCells);
window.addEventListener("focus", () => window.did_handshake && emitEvent("came-back"));

window.addEventListener(
  "keydown",
  (event) => {
    const shortcut = shortcutOf(event);
    if (!shortcut) return;
    event.preventDefault();
    event.stopPropagation();
    commitCells();
    emitEvent(`shortcut-${shortcut}`);
  },
  { capture: true },
);

window.addEventListener(
  "paste",
  (event) => {
    if (new Blob([event.clipboardData.getData("text/plain")]).size <= MAX_SENT_BYTES) return;
    event.preventDefault();
    event.stopPropagation();
    tellOfError("That is too much to paste. Upload it as a file.");
  },
  { capture: true },
);
