// Talks to the page's own server.

export const STALE_AFTER_MS = 2000;
const RETRY_MS = 400;

/** Resolves to {status, body}. The status is 0 if no answer came. */
export async function ask(path, { method, json, body, ticket, timeoutMs = 8000 } = {}) {
  const token = sessionStorage.getItem("token");
  const headers = {};
  if (token) headers.Authorization = `Bearer ${token}`;
  if (ticket) headers["X-Confirm"] = ticket;
  if (json) headers["Content-Type"] = "application/json";
  try {
    const response = await fetch(`/page/${path}`, {
      method: method ?? (json || body ? "POST" : "GET"),
      body: json ? JSON.stringify(json) : body,
      headers,
      signal: AbortSignal.timeout(timeoutMs),
    });
    const isJson = response.status !== 204 && response.headers.get("Content-Type")?.includes("json");
    return { status: response.status, body: isJson ? await response.json() : null };
  } catch {
    return { status: 0, body: null };
  }
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Both clocks count: the steady one may stand still while the computer sleeps, and the other may be set back. */
export function stopwatch() {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => Math.max(performance.now() - steady, Date.now() - wall);
}

/**
 * Asks for one state after another while `wanted()`, and ends early if the sign-in does. A state's age counts from the
 * question, so an answer that was held up on the way never passes for new. `reconnected` runs before the first state
 * and after each gap, and says whether the page is ready to go on.
 */
export async function follow({ wanted, reconnected, take }) {
  let last = null;
  while (wanted()) {
    if (last && last.age() > STALE_AFTER_MS) last = null;
    const age = stopwatch();
    const { status, body } = await ask(last ? `state?after=${last.number}` : "state", { timeoutMs: STALE_AFTER_MS });
    if (status === 401 || !wanted()) return;
    if (status === 200 && (last || (await reconnected()))) {
      take(body, age);
      last = { number: body.number, age: stopwatch() };
    } else if (status !== 204) {
      last = null;
      await pause(RETRY_MS);
    }
  }
}
