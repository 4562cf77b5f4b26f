// The page's content policy refuses markup that a script writes, and Leaflet writes its buttons' labels and its probes
// of the browser that way. Plain text passes, and the rest is lost.
/** @type {any} */ (window).trustedTypes?.createPolicy("default", {
  createHTML: (/** @type {string} */ text) => (text.includes("<") ? "" : text),
});
