/** Pages as the `quintet_*` inspection functions describe them, in JSON, and as the console draws them. */

/** What became of the transaction in `xmin` or `xmax`, as far as one snapshot is concerned. */
export type XidStanding =
  | 'committed'
  | 'aborted'
  /** It is on the snapshot's list of running transactions. */
  | 'running'
  /** It is at or past the snapshot's `xmax`. */
  | 'future'
  /** The snapshot's own transaction, in a command that the snapshot sees, or in one that it does not. */
  | 'own earlier'
  | 'own later';

export interface VisibilityRules {
  readonly inserter: XidStanding | 'frozen';
  /** Absent if the insertion alone hides the version. */
  readonly deleter?: XidStanding | 'none' | 'locker';
}

export interface TuplePortrait {
  readonly xmin: number;
  readonly xmax: number;
  readonly commandId: number;
  readonly ctid: readonly [block: number, line: number];
  readonly headerBytes: number;
  /** PostgreSQL's names for the bits of both infomasks, less `HEAP_`. */
  readonly flags: readonly string[];
  /** The next version in its HOT chain. */
  readonly hotNext?: number | undefined;
  /** As text, cut short. */
  readonly values: readonly (string | null)[];
  readonly visible: boolean;
  readonly rules: VisibilityRules;
}

export interface LinePortrait {
  readonly line: number;
  readonly state: 'unused' | 'normal' | 'redirect' | 'dead';
  /** Of a redirect, the line that it leads to. */
  readonly offset: number;
  readonly length: number;
  readonly tuple?: TuplePortrait | undefined;
}

export interface SnapshotPortrait {
  /** That of a running statement, the one that a transaction keeps, or the one that the next statement would take. */
  readonly source: 'statement' | 'transaction' | 'next';
  readonly xmin: number;
  readonly xmax: number;
  readonly running: readonly number[];
  /** Zero until it has written. */
  readonly ownXid: number;
  readonly commandId: number;
}

export interface HeapPortrait {
  readonly lsn: number;
  readonly lower: number;
  readonly upper: number;
  readonly pruneXid: number;
  readonly flags: readonly string[];
  readonly lines: readonly LinePortrait[];
  readonly snapshot: SnapshotPortrait;
}

export interface BTreeItemPortrait {
  readonly line: number;
  /** The key columns that it has. With none it stands for minus infinity. */
  readonly key: readonly (string | null)[];
  readonly child?: number;
  /** On a leaf, the rows that it points to. */
  readonly tids?: readonly (readonly [block: number, line: number])[];
  readonly dead: boolean;
}

export interface BTreePortrait {
  readonly block: number;
  readonly lsn: number;
  readonly level: number;
  /** Zero for none. */
  readonly left: number;
  readonly right: number;
  readonly freeBytes: number;
  readonly flags: readonly string[];
  readonly highKey?: BTreeItemPortrait['key'] | undefined;
  readonly items: readonly BTreeItemPortrait[];
}

/** A run of blocks, in the free space map and the visibility map. */
export interface MapsPortrait {
  /** The size of the whole relation. */
  readonly blocks: number;
  readonly first: number;
  readonly freeBytes: readonly number[];
  /** 1 is all-visible, and 2 all-frozen. Empty for an index. */
  readonly visibility: readonly number[];
}
