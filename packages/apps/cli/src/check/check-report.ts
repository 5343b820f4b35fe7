/** What a check has looked at and found. `--json` prints it as it is. */

export interface Finding {
  /** `checksum` is a page that is not as it was written, and `file` one that is missing or cut short. */
  readonly kind: 'checksum' | 'file' | 'table' | 'index' | 'server';
  readonly database?: string | undefined;
  readonly relation?: string | undefined;
  /** From the data folder. */
  readonly path?: string | undefined;
  readonly block?: number | undefined;
  readonly message: string;
}

/** What could not be checked, and why. */
export type Omission = Pick<Finding, 'database' | 'relation' | 'message'>;

export class CheckReport {
  readonly checked = { databases: 0, tables: 0, indexes: 0, files: 0, pages: 0 };
  findings: Finding[] = [];
  readonly skipped: Omission[] = [];

  get verdict(): 'sound' | 'damaged' | 'incomplete' {
    if (this.findings.length > 0) return 'damaged';
    return this.skipped.length > 0 ? 'incomplete' : 'sound';
  }

  toJSON(): object {
    const { verdict, checked, findings, skipped } = this;
    return { verdict, checked, findings, skipped };
  }

  toString(): string {
    const { databases, tables, indexes, files, pages } = this.checked;
    const relations = `${counted(tables, 'table')} and ${counted(indexes, 'B-tree')} in ${counted(databases, 'database')}`;
    const verdicts = {
      sound: 'No damage was found.',
      damaged: `DAMAGED: ${counted(this.findings.length, 'finding')}.`,
      incomplete: 'No damage was found, but not everything could be checked.',
    };
    return [
      ...this.findings.map((finding) => `${finding.kind.padEnd(8)}  ${describe(finding)}`),
      ...this.skipped.map((omission) => `skipped   ${describe(omission)}`),
      `Checked ${counted(pages, 'page')} in ${counted(files, 'file')}, and ${relations}.`,
      verdicts[this.verdict],
    ].join('\n');
  }
}

function describe({ database, relation, path, block, message }: Omit<Finding, 'kind'>): string {
  const place = [database && `database ${database}`, relation, path, block !== undefined && `block ${block}`];
  // Names are anybody's text, and this goes to a terminal.
  return [place.filter(Boolean).join(', '), message]
    .filter(Boolean)
    .join(': ')
    .replace(/\p{Cc}/gu, '?');
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
