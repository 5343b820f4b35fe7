/** What EXPLAIN (BUFFERS, WAL) reports. */
export class Usage {
  hits = 0;
  reads = 0;
  walRecords = 0;
  walImages = 0;
  walBytes = 0;

  add(other: Usage, sign: 1 | -1 = 1): void {
    this.hits += sign * other.hits;
    this.reads += sign * other.reads;
    this.walRecords += sign * other.walRecords;
    this.walImages += sign * other.walImages;
    this.walBytes += sign * other.walBytes;
  }
}
