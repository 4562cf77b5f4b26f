import { errorInWords, poll, request, routeUrl, STORE_TIMEOUT_MS } from "./api.js";
import { byId, pageLink, setText } from "./dom.js";

const REFRESH_MS = 10_000;
const PERIOD_KEYS = ["shifts_ago", "days", "from", "to"];

const reportPolicy = /** @type {any} */ (window).trustedTypes?.createPolicy("report", { createHTML: String });

/**
 * The daemon writes the report, so that the page and the saved file agree, and it escapes users' text.
 * @param {string} markup
 * @returns {HTMLElement}
 */
function parseReport(markup) {
  const parsed = new DOMParser().parseFromString(reportPolicy?.createHTML(markup) ?? markup, "text/html");
  return parsed.getElementsByTagName("article")[0];
}

/** The shift report for the period in the address. Only that of the present shift keeps itself up to date. */
export class ReportView {
  #from = /** @type {HTMLInputElement} */ (byId("report-from"));
  #to = /** @type {HTMLInputElement} */ (byId("report-to"));
  /** @type {Record<string, string> | null} Null while there is nothing to ask for. */
  #wanted = null;
  #markup = "";
  #hurry = poll(REFRESH_MS, () => this.#update(), (error) => this.#fail(error));

  constructor() {
    byId("report-show").addEventListener("click", () => {
      location.hash = pageLink({ view: "report", from: this.#from.value, to: this.#to.value });
    });
  }

  /** @param {URLSearchParams | null} address Null while another view is shown. */
  open(address) {
    this.#wanted = address && Object.fromEntries([...address].filter(([key]) => PERIOD_KEYS.includes(key)));
    if (!address) return;
    for (const link of byId("periods").children) {
      link.ariaCurrent = link.getAttribute("href") === location.hash ? "true" : null;
    }
    this.#markup = "";
    byId("report").classList.add("outdated");
    this.#hurry();
  }

  async #update() {
    const period = this.#wanted;
    if (!period) return;
    const markup = await (await request("report", period, STORE_TIMEOUT_MS)).text();
    if (period !== this.#wanted) return;
    if (Object.keys(period).length > 0) this.#wanted = null;
    setText(byId("report-note"), "");
    byId("report").classList.remove("outdated");
    if (markup === this.#markup) return;
    const article = parseReport(markup);
    const { from = "", to = "" } = article.dataset;
    // A refresh leaves alone what the user is typing.
    if (this.#markup === "") [this.#from.value, this.#to.value] = [from, to];
    this.#markup = markup;
    byId("report").replaceChildren(article);
    for (const link of byId("report-files").getElementsByTagName("a")) {
      const file = link.dataset.file ?? "";
      link.href = routeUrl("report", { from, to, file });
      link.download = `report-${from.replace(":", "")}${file === "html" ? ".html" : `-${file}.csv`}`;
    }
  }

  /** @param {unknown} error */
  #fail(error) {
    setText(byId("report-note"), errorInWords(error));
    byId("report").classList.add("outdated");
  }
}
