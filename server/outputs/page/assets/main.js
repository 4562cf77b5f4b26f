import { get, HttpError, poll } from "./api.js";
import { byId, setText, setTone, truckLink } from "./dom.js";
import { FleetList } from "./fleet_list.js";
import { IncidentView } from "./incident_view.js";
import { MapView } from "./map_view.js";
import { RecordList } from "./record_list.js";
import { ReportView } from "./report_view.js";
import { TruckView } from "./truck_view.js";
import { duration } from "./words.js";

/** @import { Fleet, History, Summary, Truck } from "./api.js" */

const search = /** @type {HTMLInputElement} */ (byId("search"));
const follow = /** @type {HTMLInputElement} */ (byId("follow"));
const fleetList = new FleetList();
const truckView = new TruckView();
const truckRecords = new RecordList("truck-records");
new RecordList("fleet-records").watch("");
const mapView = new MapView();
const views = { map: mapView, report: new ReportView(), incidents: new IncidentView(truckView) };

/** @type {string | null} */
let selectedId = null;
let historyCursor = "";
let lastContactMs = Date.now();

/** @returns {URLSearchParams} */
function address() {
  return new URLSearchParams(location.hash.slice(1));
}

/** @returns {string} "live", or one of `views`. */
function viewName() {
  const name = address().has("incident") ? "incidents" : (address().get("view") ?? "");
  return Object.hasOwn(views, name) ? name : "live";
}

/** @returns {string | null} The truck in the address. Without one, the page follows the highest risk. */
function pinnedId() {
  return address().get("truck") || null;
}

/** @param {string | null} id */
function select(id) {
  fleetList.mark(id);
  if (id === selectedId) return;
  selectedId = id;
  historyCursor = "";
  hurryTruck();
  truckRecords.watch(id);
}

/**
 * Moves on only for a higher alert level, so that the view does not hop between calm trucks.
 * @param {Summary[]} vehicles
 * @returns {string | null}
 */
function riskiestId(vehicles) {
  const [first] = vehicles;
  const current = vehicles.find(({ id }) => id === selectedId);
  const liveLevel = (/** @type {Summary} */ truck) => (truck.state === "live" ? truck.level : -1);
  return current && liveLevel(current) >= liveLevel(first) ? current.id : (first?.id ?? null);
}

/** @param {string} outage Empty while the daemon answers. */
function showConnection(outage) {
  document.body.classList.toggle("disconnected", outage !== "");
  byId("outage").hidden = outage === "";
  setText(byId("outage"), outage);
  setText(byId("connection"), outage ? "Reconnecting" : "Connected");
  setTone(byId("connection"), outage ? "warning" : "normal");
}

async function updateFleet() {
  const text = viewName() === "live" ? search.value.trim() : "";
  /** @type {Fleet} */
  const fleet = await get("fleet", { search: text });
  lastContactMs = Date.now();
  showConnection("");
  fleetList.show(fleet, text);
  mapView.showTrucks(fleet.vehicles);
  select(pinnedId() ?? riskiestId(fleet.vehicles));
  const { warning, caution } = fleet.counts;
  document.title = warning ? `${warning} in WARNING - strutd` : caution ? `${caution} in caution - strutd` : "strutd";
}

/** @param {unknown} error */
function onFleetError(error) {
  const cause =
    error instanceof HttpError ? `The daemon refuses: ${error.message.trim()}.` : "No answer from the daemon.";
  showConnection(`${cause} Nothing here has been updated for ${duration((Date.now() - lastContactMs) / 1000)}.`);
  document.title = "Disconnected - strutd";
}

async function updateTruck() {
  if (viewName() !== "live") return;
  if (selectedId === null) return truckView.showNothing("No truck to show yet.");
  const [id, cursor] = [selectedId, historyCursor];
  /** @type {Truck & {history: History}} */
  const truck = await get("vehicle", { id, cursor });
  if (id !== selectedId || cursor !== historyCursor || viewName() !== "live") return;
  historyCursor = truck.history.cursor;
  truckView.show(truck, truck.history);
}

/** @param {unknown} error */
function onTruckError(error) {
  if (viewName() !== "live") return;
  if (error instanceof HttpError && [400, 403, 404].includes(error.status)) {
    truckView.showNothing(`${selectedId}: ${error.message}`);
  } else {
    truckView.showOutage();
  }
}

function onAddressChange() {
  const shown = viewName();
  // A playback has used the plots.
  if (document.body.dataset.view !== shown) historyCursor = "";
  document.body.dataset.view = shown;
  for (const tab of byId("tabs").children) tab.ariaCurrent = tab.id === `${shown}-tab` ? "page" : null;
  for (const [name, view] of Object.entries(views)) view.open(name === shown ? address() : null);
  follow.checked = pinnedId() === null;
  select(pinnedId() ?? selectedId);
  hurryFleet();
}

const hurryFleet = poll(500, updateFleet, onFleetError);
const hurryTruck = poll(100, updateTruck, onTruckError);

search.addEventListener("input", hurryFleet);
follow.addEventListener("change", () => {
  location.hash = follow.checked || selectedId === null ? "" : truckLink(selectedId);
});
addEventListener("hashchange", onAddressChange);
onAddressChange();
