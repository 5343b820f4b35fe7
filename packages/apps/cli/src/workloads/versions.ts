import type { Outcome } from './workload.ts';

/**
 * The versions that each of some objects may be at. An acknowledged change leaves one, and an unknown change adds one.
 * A change must lock its object, so that an unknown one cannot land after a later one.
 */
export class Versions {
  readonly #possible: Set<number>[];
  readonly #busy = new Set<number>();
  #latest = 0;

  /** All begin at version zero. */
  constructor(objects: number) {
    this.#possible = Array.from({ length: objects }, () => new Set([0]));
  }

  /** Does nothing while another change of the object is under way, since their order would not be known. */
  async change(object: number, write: (version: number) => Promise<Outcome>): Promise<void> {
    if (this.#busy.has(object)) return;
    this.#busy.add(object);
    const version = ++this.#latest;
    const outcome = await write(version);
    if (outcome === 'acknowledged') this.#possible[object]!.clear();
    if (outcome !== 'refused') this.#possible[object]!.add(version);
    this.#busy.delete(object);
  }

  /** What is wrong, if anything, with finding the object at `version`. */
  contradiction(object: number, version: number): string | undefined {
    const possible = this.#possible[object]!;
    return possible.has(version) ? undefined : `is at version ${version}, and not at ${[...possible].join(' or ')}`;
  }
}
