// The page never turns a string into HTML, but Leaflet labels its controls that way. This lets
// such labels through, and no tag. It must run before Leaflet does.
if (window.trustedTypes) {
  window.trustedTypes.createPolicy('default', {
    createHTML: text => text.includes('<') ? '' : text,
  });
}
