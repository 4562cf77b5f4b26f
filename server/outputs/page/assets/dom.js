// All text reaches the document through textContent, so that none is ever read as markup. report_view.js has the one
// exception.

/** @typedef {"normal" | "caution" | "warning" | "doubt" | "old"} Tone */

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {string} [className]
 * @param {string} [text]
 * @returns {HTMLElement}
 */
export function append(parent, tag, className = "", text = "") {
  const child = parent.appendChild(document.createElement(tag));
  if (className) child.className = className;
  child.textContent = text;
  return child;
}

/**
 * Leaves equal text alone, which spares a layout and keeps the user's selection.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {HTMLElement | SVGElement} element
 * @param {Tone} tone
 */
export function setTone(element, tone) {
  if (element.dataset.tone !== tone) element.dataset.tone = tone;
}

/**
 * @param {HTMLElement} bar
 * @param {number} share From -1 to 1.
 */
export function setBar(bar, share) {
  bar.style.transform = `scaleX(${Math.max(-1, Math.min(1, share)).toFixed(2)})`;
}

/**
 * @param {HTMLElement} list
 * @param {{text: string, tone: Tone}[]} items
 */
export function setItems(list, items) {
  while (list.children.length > items.length) list.lastElementChild?.remove();
  items.forEach(({ text, tone }, index) => {
    const item = /** @type {HTMLElement} */ (list.children[index] ?? append(list, "li"));
    setText(item, text);
    setTone(item, tone);
  });
}

/**
 * An address within the page.
 * @param {Record<string, string>} parameters
 * @returns {string}
 */
export function pageLink(parameters) {
  return `#${new URLSearchParams(parameters)}`;
}

/**
 * @param {Element} parent
 * @param {Record<string, string>} parameters
 * @param {string} [className]
 * @param {string} [text]
 * @returns {HTMLElement}
 */
export function appendLink(parent, parameters, className = "", text = "") {
  const link = append(parent, "a", className, text);
  link.setAttribute("href", pageLink(parameters));
  return link;
}

/**
 * The address that shows a truck.
 * @param {string} vehicleId
 * @returns {string}
 */
export function truckLink(vehicleId) {
  return pageLink({ truck: vehicleId });
}
