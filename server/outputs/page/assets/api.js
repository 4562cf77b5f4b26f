// The daemon's JSON routes, and the loop that asks them. A number that the daemon lacks is null.

/**
 * @typedef {"offline" | "warming_up" | "live" | "catching_up" | "silent"} VehicleState
 *
 * @typedef {[number, number]} Place Latitude and longitude.
 *
 * @typedef {object} Summary
 * @property {string} id
 * @property {VehicleState} state
 * @property {number} idle_s
 * @property {number} level 0 none, 1 caution, 2 warning.
 * @property {boolean} faulty A sensor gives no usable reading.
 * @property {number | null} peak_ltr Of the last 10 s.
 * @property {number | null} payload_kg
 * @property {string} haul_state
 * @property {Place | null} position
 *
 * @typedef {object} Fleet
 * @property {Record<string, number>} counts
 * @property {number} matching
 * @property {Summary[]} vehicles Highest risk first.
 *
 * @typedef {object} Wheel
 * @property {string} name
 * @property {number | null} load_n For a strut on a bench, its force.
 * @property {string[]} flags
 *
 * @typedef {object} History
 * @property {string} cursor
 * @property {boolean} restart The rows do not continue those sent before.
 * @property {(number | null)[][]} rows Time in seconds, LTR, predicted LTR, then each wheel's load in newtons.
 *
 * @typedef {object} Details
 * @property {string} profile
 * @property {string} method
 * @property {number[]} axle_x_m
 * @property {number} rated_kg
 * @property {number} caution_ltr
 * @property {number} warning_ltr
 * @property {number | null} ltr
 * @property {number | null} ltr_predicted
 * @property {number | null} time_to_lift_s
 * @property {number | null} payload_offset_y_m
 * @property {string[]} flags
 * @property {Wheel[]} wheels
 *
 * @typedef {Summary & Details} Truck
 *
 * @typedef {object} StoredRecord
 * @property {string} vehicle_id
 * @property {number} time_ms
 * @property {string} severity
 * @property {string} text
 * @property {boolean} backlog
 * @property {string} [incident] The id by which to play it back.
 *
 * @typedef {object} Records
 * @property {string} cursor
 * @property {boolean} restart The records replace those sent before.
 * @property {StoredRecord[]} records Oldest first.
 *
 * @typedef {[latitude: number, longitude: number, heading_rad: number, roughness_mm: number | null,
 *   worst_hit_mm: number | null, peak_ltr: number | null, grade_percent: number | null,
 *   crossfall_percent: number | null, speed_kmh: number | null, caution_speed_kmh: number | null, passes: number,
 *   last_seen_ms: number]} Cell
 *
 * @typedef {object} HotSpot
 * @property {string} kind
 * @property {Place} position
 * @property {number} severity
 * @property {string} text
 * @property {number} passes
 * @property {number} trucks
 * @property {number} last_seen_ms
 *
 * @typedef {object} Roads
 * @property {Cell[]} cells
 * @property {HotSpot[]} hot_spots The most severe first.
 * @property {number} hot_spot_count With those that are not listed.
 * @property {Record<string, number>} limits
 * @property {{url: string, credit: string, max_zoom: number}} tiles
 *
 * @typedef {object} Incident
 * @property {string} id
 * @property {string} vehicle_id
 * @property {number} time_ms
 * @property {string} text
 * @property {boolean} recording The seconds after the event are still coming.
 * @property {Place | null} position
 *
 * @typedef {Truck & {time_s: number, speed_kmh: number | null, grade_percent: number | null,
 *   crossfall_percent: number | null}} Frame Its time counts from the incident's first event.
 *
 * @typedef {Incident & {frames: Frame[], events: {time_s: number, severity: string, text: string}[]}} Playback
 */

/** How long a request may take before the daemon counts as lost. */
const TIMEOUT_MS = 4000;
/** The same for what is read from the store, which may hold years. */
export const STORE_TIMEOUT_MS = 60_000;
const RETRY_MS = 1000;

export class HttpError extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} route
 * @param {Record<string, string>} parameters
 * @returns {string}
 */
export function routeUrl(route, parameters) {
  // A relative address would inherit any password in the page's own, which fetch() refuses.
  return new URL(`api/${route}?${new URLSearchParams(parameters)}`, location.origin + location.pathname).href;
}

/**
 * @param {string} route
 * @param {Record<string, string>} parameters
 * @param {number} [timeoutMs]
 * @returns {Promise<Response>}
 */
export async function request(route, parameters, timeoutMs = TIMEOUT_MS) {
  const response = await fetch(routeUrl(route, parameters), { signal: AbortSignal.timeout(timeoutMs) });
  if (!response.ok) throw new HttpError(response.status, await response.text());
  return response;
}

/**
 * @param {string} route
 * @param {Record<string, string>} parameters
 * @param {number} [timeoutMs]
 * @returns {Promise<any>}
 */
export async function get(route, parameters, timeoutMs) {
  return (await request(route, parameters, timeoutMs)).json();
}

/**
 * @param {unknown} error
 * @returns {string}
 */
export function errorInWords(error) {
  const message = error instanceof HttpError ? error.message.trim() : "no answer from the daemon";
  return `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}

/**
 * Runs `step` for ever, one call at a time, so that a slow link gets fewer updates and never a queue.
 * @param {number} periodMs
 * @param {() => Promise<void>} step
 * @param {(error: unknown) => void} onError
 * @returns {() => void} Cuts the wait for the next call short.
 */
export function poll(periodMs, step, onError) {
  let hurried = false;
  let wake = () => {};
  (async () => {
    for (;;) {
      hurried = false;
      let pauseMs = document.hidden ? Math.max(periodMs, RETRY_MS) : periodMs;
      try {
        await step();
      } catch (error) {
        onError(error);
        pauseMs = RETRY_MS;
      }
      await new Promise((resolve) => {
        wake = () => resolve(undefined);
        setTimeout(wake, hurried ? 0 : pauseMs);
      });
    }
  })();
  return () => {
    hurried = true;
    wake();
  };
}
