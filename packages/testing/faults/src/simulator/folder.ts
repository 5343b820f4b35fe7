/** A folder's names, in the cache and on the platter. Only an fsync of the folder itself makes a change of them durable. */
import { Inode } from './inode.ts';
import type { World } from './world.ts';

export type Entry = Inode | Folder;

/** Names that change together or not at all, as the two of a rename do. Undefined removes one. */
type Change = readonly (readonly [name: string, entry: Entry | undefined])[];

function apply(entries: Map<string, Entry>, change: Change): void {
  for (const [name, entry] of change) {
    if (entry) entries.set(name, entry);
    else entries.delete(name);
  }
}

export class Folder {
  cached: Map<string, Entry>;
  #unsynced: Change[] = [];

  constructor(readonly durable = new Map<string, Entry>()) {
    this.cached = new Map(durable);
  }

  change(...change: Change): void {
    apply(this.cached, change);
    this.#unsynced.push(change);
  }

  /** Call the result when the fsync has succeeded. */
  beginSync(): () => void {
    const covered = new Set(this.#unsynced);
    return () => {
      while (covered.has(this.#unsynced[0]!)) apply(this.durable, this.#unsynced.shift()!);
    };
  }

  losePower(world: World, survival: number): void {
    for (const change of this.#unsynced.splice(0)) {
      if (world.dice.chance(survival)) apply(this.durable, change);
      else world.count('lost directory entry', change.map(([name]) => name).join(' '));
    }
    this.cached = new Map(this.durable);
    for (const entry of this.durable.values()) entry.losePower(world, survival);
  }

  /** A folder that holds all that this one shows, and holds it durably. */
  copy(): Folder {
    const copyOf = (entry: Entry): Entry => (entry instanceof Folder ? entry.copy() : new Inode(entry.cached.copy()));
    return new Folder(new Map([...this.cached].map(([name, entry]) => [name, copyOf(entry)])));
  }
}
