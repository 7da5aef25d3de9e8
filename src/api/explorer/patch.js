// Updates part of the page in place, so that the focus and the selection stay where they are.

/**
 * @param {string} key Tells the element from its siblings of the same kind.
 * @param {HTMLElement} target
 */
function keyed(key, target) {
  return withAttributes(target, { "data-key": key });
}

/** @param {Node} node */
function keyOf(node) {
  if (!(node instanceof HTMLElement)) return node.nodeName;
  return node.dataset.key ?? `${node.nodeName}.${node.classList[0]}`;
}

/** @param {Node} node */
function holdsSelection(node) {
  const selection = getSelection();
  if (!selection || selection.isCollapsed) return false;
  return node.contains(selection.anchorNode) || node.contains(selection.focusNode);
}

/** @param {ChildNode} node One that is in use stays until a later update. */
function removeUnlessInUse(node) {
  if (!node.contains(document.activeElement) && !holdsSelection(node)) node.remove();
}

/**
 * @param {Node} shown
 * @param {Node} wanted Gives up the children that `shown` lacks.
 */
function patchChildren(shown, wanted) {
  const unmatched = [...shown.childNodes];
  for (const child of [...wanted.childNodes]) {
    const at = unmatched.findIndex((old) => keyOf(old) === keyOf(child));
    const passed = unmatched.splice(0, at + 1);
    const match = passed.pop();
    passed.forEach(removeUnlessInUse);
    if (match) patchNode(match, child);
    else shown.insertBefore(child, unmatched[0] ?? null);
  }
  unmatched.forEach(removeUnlessInUse);
}

/**
 * @param {Node} shown
 * @param {Node} wanted
 */
function patchNode(shown, wanted) {
  // A button keeps its listener, so its look must stay too.
  if (shown.isEqualNode(wanted) || shown instanceof HTMLButtonElement) return;
  if (shown instanceof Element && wanted instanceof Element) {
    for (const { name } of [...shown.attributes]) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
    for (const { name, value } of wanted.attributes) shown.setAttribute(name, value);
    patchChildren(shown, wanted);
  } else if (!holdsSelection(shown)) {
    shown.nodeValue = wanted.nodeValue;
  }
}
