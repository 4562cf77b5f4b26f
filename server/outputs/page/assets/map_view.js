import { errorInWords, get, poll, STORE_TIMEOUT_MS } from "./api.js";
import { append, byId, setText, setTone, truckLink } from "./dom.js";
import { RoadLayer } from "./road_layer.js";
import { clockTime, counted, fixed, isStale, status } from "./words.js";

/** @import { HotSpot, Place, Roads, Summary } from "./api.js" */

const REFRESH_MS = 5000;
const CLOSE_ZOOM = 18;
/** A truck that was driven elsewhere must not shrink the mine to a dot. */
const MINE_RADIUS_M = 30_000;
/** A hot spot this many times over its limit is red. */
const GRAVE_SEVERITY = 1.5;
/** More pins or names than these would hide the roads. */
const MAX_PINS = 50;
const MAX_NAMED_TRUCKS = 30;

/**
 * @param {HTMLElement} element It is centred on the place.
 * @param {Place} place
 * @param {number} zIndexOffset
 * @returns {L.Marker}
 */
function makeMarker(element, place, zIndexOffset) {
  return L.marker(place, { icon: L.divIcon({ html: element, className: "", iconSize: [0, 0] }), zIndexOffset });
}

/**
 * @param {HotSpot} spot
 * @param {number} index
 * @returns {HTMLElement}
 */
function makePin(spot, index) {
  const pin = Object.assign(document.createElement("span"), { className: "pin", textContent: String(index + 1) });
  setTone(pin, spot.severity >= GRAVE_SEVERITY ? "warning" : "caution");
  return pin;
}

/**
 * @param {HotSpot} spot
 * @returns {HTMLElement}
 */
function describeSpot(spot) {
  const words = document.createElement("div");
  append(words, "p", "", spot.text);
  const passes = counted(spot.passes, "pass", "passes") + (spot.trucks === 1 ? " by one truck" : "");
  append(words, "p", "origin", `${fixed(spot.severity, 1)}\u00d7 limit, ${passes}, ${clockTime(spot.last_seen_ms)}`);
  return words;
}

/** The roads, their hot spots and the trucks on them. */
export class MapView {
  #map = L.map("map", {
    attributionControl: false,
    maxZoom: 21,
    minZoom: 2,
    preferCanvas: true,
    zoomControl: false,
    zoomSnap: 0.25,
  }).setView([0, 0], 2);
  #roadLayer = new RoadLayer(this.#map);
  #pins = L.layerGroup().addTo(this.#map);
  #incidentPin = L.circleMarker([0, 0], { radius: 18, color: "#fff", fill: false, interactive: false });
  /** @type {L.TileLayer | null} */
  #tiles = null;
  /** @type {Map<string, {marker: L.Marker, link: HTMLElement}>} */
  #trucks = new Map();
  /** @type {L.LatLng[]} */
  #surveyed = [];
  #isOpen = false;
  /** Until the user moves the map, it keeps the whole mine in view. */
  #fits = true;
  #listed = "";
  #hurry = poll(REFRESH_MS, () => this.#update(), (error) => setText(byId("map-note"), errorInWords(error)));

  constructor() {
    L.control.zoom({ position: "bottomright", zoomInText: "+", zoomOutText: "\u2212" }).addTo(this.#map);
    L.control.scale({ imperial: false }).addTo(this.#map);
    for (const type of ["pointerdown", "wheel", "keydown"]) {
      byId("map").addEventListener(type, () => (this.#fits = false), { capture: true, passive: true });
    }
    byId("map-fit").addEventListener("click", () => {
      this.#fits = true;
      this.#fit();
    });
  }

  /** @param {URLSearchParams | null} address Null while another view is shown. */
  open(address) {
    this.#isOpen = address !== null;
    this.#incidentPin.remove();
    if (!address) return;
    this.#map.invalidateSize();
    const [latitude, longitude] = (address.get("at") ?? "").split(",").map(Number);
    if (Number.isFinite(latitude + longitude)) {
      this.#goTo([latitude, longitude]);
      this.#incidentPin.setLatLng([latitude, longitude]).addTo(this.#map);
    }
    this.#hurry();
  }

  /** @param {Summary[]} vehicles Highest risk first. */
  showTrucks(vehicles) {
    if (!this.#isOpen) return;
    const previous = this.#trucks;
    this.#trucks = new Map();
    for (const truck of vehicles) {
      if (!truck.position) continue;
      const shown = previous.get(truck.id) ?? this.#addTruck(truck.id, truck.position);
      previous.delete(truck.id);
      const { text, tone } = status(truck);
      shown.marker.setLatLng(truck.position);
      shown.link.title = `${truck.id}: ${text}`;
      shown.link.classList.toggle("named", this.#trucks.size < MAX_NAMED_TRUCKS);
      shown.link.classList.toggle("hollow", isStale(truck));
      setTone(shown.link, tone);
      this.#trucks.set(truck.id, shown);
    }
    for (const { marker } of previous.values()) marker.remove();
  }

  /**
   * @param {string} id
   * @param {Place} place
   * @returns {{marker: L.Marker, link: HTMLElement}}
   */
  #addTruck(id, place) {
    const link = Object.assign(document.createElement("a"), { className: "truck live", href: truckLink(id) });
    append(link, "bdi", "", id);
    return { link, marker: makeMarker(link, place, 1000).addTo(this.#map) };
  }

  async #update() {
    if (!this.#isOpen) return;
    /** @type {Roads} */
    const roads = await get("roads", {}, STORE_TIMEOUT_MS);
    if (!this.#isOpen) return;
    this.#surveyed = roads.cells.map(([latitude, longitude]) => L.latLng(latitude, longitude));
    this.#fit();
    this.#roadLayer.show(roads);
    this.#showSpots(roads);
    const { url, credit, max_zoom: maxNativeZoom } = roads.tiles;
    if (url && !this.#tiles) this.#tiles = L.tileLayer(url, { maxNativeZoom, maxZoom: 21 }).addTo(this.#map);
    setText(byId("map-credit"), credit);
  }

  #fit() {
    const trucks = [...this.#trucks.values()].map(({ marker }) => marker.getLatLng());
    const places = this.#surveyed.length > 0 ? this.#surveyed : trucks;
    if (!this.#fits || places.length === 0) return;
    const middle = places[places.length >> 1];
    this.#map.fitBounds(L.latLngBounds(places.filter((place) => middle.distanceTo(place) < MINE_RADIUS_M)), {
      animate: false,
      maxZoom: CLOSE_ZOOM + 1,
      paddingTopLeft: [30, 80],
      paddingBottomRight: [30, 40],
    });
  }

  /** @param {Place} place */
  #goTo(place) {
    this.#fits = false;
    this.#map.setView(place, Math.max(this.#map.getZoom(), CLOSE_ZOOM), { animate: false });
  }

  /** @param {Roads} roads */
  #showSpots({ cells, hot_spots: spots, hot_spot_count: count }) {
    const empty = "No road has been surveyed yet. Trucks map the roads as they drive, if they send their positions.";
    setText(byId("map-note"), cells.length === 0 ? empty : count === 0 ? "No hot spots." : "");
    const listed = count > spots.length ? `worst ${spots.length} of ${count}` : counted(count, "spot");
    setText(byId("spot-count"), `${listed} in ${fixed(cells.length / 100, 1)} km of lane`);
    if (JSON.stringify(spots) === this.#listed) return;
    this.#listed = JSON.stringify(spots);

    const list = byId("spot-rows");
    list.replaceChildren();
    this.#pins.clearLayers();
    spots.forEach((spot, index) => {
      const explain = () => this.#map.openPopup(describeSpot(spot), spot.position, { offset: [0, -22] });
      const button = append(append(list, "li"), "button", "entry");
      button.dataset.kind = spot.kind;
      button.append(makePin(spot, index), describeSpot(spot));
      button.addEventListener("click", () => {
        this.#goTo(spot.position);
        explain();
        byId("map").scrollIntoView({ block: "nearest" });
      });
      if (index < MAX_PINS) makeMarker(makePin(spot, index), spot.position, -index).on("click", explain).addTo(this.#pins);
    });
  }
}
