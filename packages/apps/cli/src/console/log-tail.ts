/** The end of a stretch of the log, as summaries. The work is bounded however fast the log grows. */
import {
  FIRST_LSN,
  firstRecordOnPage,
  LogDecoder,
  recordTypeName,
  RESOURCE_MANAGER_NAMES,
  restOfSegment,
  type StoredRecord,
  summarizeRecord,
  WAL_PAGE_SIZE,
} from '@quintet/format';
import {
  asBuffer,
  type ListWalRecordsRequest,
  type ListWalRecordsResponse,
  type Peers,
  type RecordSummary,
} from '@quintet/rpc';
import type { Lsn } from '@quintet/runtime';

const MAX_BYTES = 1024 * 1024;
const MAX_RECORDS = 1000;
const MAX_DESCRIPTION_LENGTH = 300;

export async function listRecords(wal: Peers['wal'], request: ListWalRecordsRequest): Promise<ListWalRecordsResponse> {
  const { durableLsn } = await wal.getWalStatistics({});
  const end = Math.min(request.endLsn || durableLsn, durableLsn);
  const wanted = Math.max(request.startLsn, FIRST_LSN);
  const start = Math.max(wanted, end - MAX_BYTES);
  // The decoder wants whole pages, but for the last of the log.
  const limitLsn = Math.min(durableLsn, Math.ceil(end / WAL_PAGE_SIZE) * WAL_PAGE_SIZE);
  const found: StoredRecord[] = [];
  let decoder: LogDecoder | undefined;
  for (let position = start - (start % WAL_PAGE_SIZE); start < end && position < limitLsn;) {
    const piece = asBuffer((await wal.readLog({ startLsn: position, limitLsn, waitMs: 0 })).log);
    // Only a page's header says where a record begins.
    let offset = decoder ? 0 : piece.length;
    for (let page = 0; !decoder && page < piece.length; page += WAL_PAGE_SIZE) {
      const first = firstRecordOnPage(piece.subarray(page), position + page);
      if (first !== undefined) [decoder, offset] = [new LogDecoder(first as Lsn), first - position];
    }
    decoder?.feed(piece.subarray(offset));
    for (let record; decoder && (record = decoder.next());) {
      if (record.lsn >= start && record.endLsn <= end) found.push(record);
    }
    // An empty piece is of a segment that has been recycled.
    if (piece.length === 0) decoder = undefined;
    position += piece.length || restOfSegment(position + 1) + 1;
  }
  const kept = found.slice(-Math.min(request.limit || MAX_RECORDS, MAX_RECORDS));
  return { records: kept.map(summarize), truncated: start > wanted || kept.length < found.length };
}

function summarize(stored: StoredRecord): RecordSummary {
  const { lsn, endLsn, length } = stored;
  const record = stored.decode();
  return {
    lsn,
    endLsn,
    xid: record.xid,
    resourceManager: RESOURCE_MANAGER_NAMES[record.resourceManager]!,
    type: recordTypeName(record),
    description: summarizeRecord(record).slice(0, MAX_DESCRIPTION_LENGTH),
    length,
    pages: record.blocks.map(({ node: { tablespace, database, relation }, fork, block, image }) => ({
      page: { tablespace, database, filenode: relation, fork, block },
      imageBytes: image?.bytes.length ?? 0,
    })),
  };
}
