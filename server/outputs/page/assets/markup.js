// The page's content policy refuses markup that a script writes. This module, which loads before Leaflet, holds the
// two ways round it.

const { trustedTypes } = /** @type {any} */ (window);

// Leaflet writes its buttons' labels and its probes of the browser as markup. Plain text passes, and the rest is lost.
trustedTypes?.createPolicy("default", { createHTML: (/** @type {string} */ text) => (text.includes("<") ? "" : text) });

const reportPolicy = trustedTypes?.createPolicy("report", { createHTML: (/** @type {string} */ text) => text });

/**
 * The daemon writes the report, so that the page and the saved file agree, and it escapes users' text.
 * @param {string} markup
 * @returns {HTMLElement}
 */
export function parseReport(markup) {
  const parsed = new DOMParser().parseFromString(reportPolicy?.createHTML(markup) ?? markup, "text/html");
  return parsed.getElementsByTagName("article")[0];
}
