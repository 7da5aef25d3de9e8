// Copy buttons.

const COPIED_MILLISECONDS = 1500;

/**
 * @param {string} text
 * @param {string} what Its name, for those who do not see what the button stands beside.
 */
function copyButton(text, what) {
  const label = `Copy ${what}`;
  const made = withAttributes(element("button.copy"), { type: "button", title: label, "aria-label": label });
  made.addEventListener("click", async () => {
    const isCopied = await copyText(text);
    made.focus();
    made.classList.add(isCopied ? "copied" : "failed");
    pagePart("announcement").textContent = isCopied ? "Copied" : "Not copied. Select the text instead.";
    setTimeout(() => {
      made.classList.remove("copied", "failed");
      pagePart("announcement").textContent = "";
    }, COPIED_MILLISECONDS);
  });
  return made;
}

/** @param {string} text */
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // A page served over plain HTTP, as from a laptop to a phone, has no clipboard API.
    const field = /** @type {HTMLTextAreaElement} */ (element("textarea.unseen", text));
    document.body.append(field);
    field.select();
    const isCopied = document.execCommand("copy");
    field.remove();
    return isCopied;
  }
}
