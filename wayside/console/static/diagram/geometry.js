// The track plan in metres. A span is [element, from, to], and runs against the element if from is above to.

export const lengthOf = (spans) => spans.reduce((sum, [, from, to]) => sum + Math.abs(to - from), 0);

/** The part of consecutive spans between two distances from their start. */
export function slice(spans, fromM, toM) {
  const parts = [];
  let startM = 0;
  for (const [element, from, to] of spans) {
    const [lengthM, way] = [Math.abs(to - from), Math.sign(to - from)];
    const [low, high] = [Math.max(fromM - startM, 0), Math.min(toM - startM, lengthM)];
    if (high > low) parts.push([element, from + way * low, from + way * high]);
    startM += lengthM;
  }
  return parts;
}

export function boundsOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [box[0], box[1]] = [Math.min(box[0], x), Math.min(box[1], y)];
    [box[2], box[3]] = [Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

export class Geometry {
  #elements = new Map();
  #lines = new WeakMap();

  constructor(plan) {
    this.plan = plan;
    for (const { id, points } of plan.elements) {
      let sumM = 0;
      const step = ([x, y], i) => (sumM += i && Math.hypot(x - points[i - 1][0], y - points[i - 1][1]));
      this.#elements.set(id, { points, offsets: points.map(step), lengthM: sumM });
    }
    this.everything = plan.elements.map(({ id }) => [id, 0, this.#elements.get(id).lengthM]);
    this.tracks = new Map(plan.tracks.map((track) => [track.id, track]));
  }

  /** An element that this plan lacks, as in a journal from before the yard was changed, lies nowhere. */
  point(element, offsetM) {
    const found = this.#elements.get(element);
    if (!found) return [1e7, 1e7];
    const { points, offsets } = found;
    let index = 1;
    while (index < points.length - 1 && offsets[index] < offsetM) index++;
    const [[x0, y0], [x1, y1]] = [points[index - 1], points[index]];
    const share = (offsetM - offsets[index - 1]) / (offsets[index] - offsets[index - 1] || 1);
    return [x0 + (x1 - x0) * share, y0 + (y1 - y0) * share];
  }

  along(spans, distanceM) {
    const [element, , to] = slice(spans, 0, Math.max(distanceM, 0.01)).at(-1) ?? spans[0];
    return this.point(element, to);
  }

  /** The first stretch of an element from one of its ends. */
  fromEnd([element, side], reachM) {
    const { lengthM } = this.#elements.get(element);
    const takenM = Math.min(reachM, lengthM);
    return side ? [element, lengthM, lengthM - takenM] : [element, 0, takenM];
  }

  line([element, from, to]) {
    if (!this.#elements.has(element)) return [];
    const { points, offsets } = this.#elements.get(element);
    const between = points.filter((_, i) => offsets[i] > Math.min(from, to) && offsets[i] < Math.max(from, to));
    return [this.point(element, from), ...(from > to ? between.reverse() : between), this.point(element, to)];
  }

  /** Spans that meet make one line, so that a dash pattern runs on. */
  lines(spans) {
    if (!this.#lines.has(spans)) {
      const lines = [];
      for (const points of spans.map((span) => this.line(span)).filter((points) => points.length)) {
        const last = lines.at(-1)?.at(-1);
        if (last && Math.hypot(points[0][0] - last[0], points[0][1] - last[1]) < 0.3) lines.at(-1).push(...points);
        else lines.push(points);
      }
      this.#lines.set(spans, lines);
    }
    return this.#lines.get(spans);
  }

  pointsOfTracks(...kinds) {
    const tracks = this.plan.tracks.filter((track) => kinds.includes(track.kind));
    return tracks.flatMap((track) => track.spans.flatMap((span) => this.line(span)));
  }
}
