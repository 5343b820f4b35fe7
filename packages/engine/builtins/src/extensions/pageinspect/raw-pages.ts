/** Fetching a page, and what all pages have in common. A page that comes as an argument may hold anything at all. */
import type { RelationFile } from '@quintet/access';
import { retrying } from '@quintet/concurrency';
import {
  type Fork,
  LINE_POINTER_SIZE,
  PAGE_HEADER_SIZE,
  PAGE_SIZE,
  type Page,
  PageHeader,
  computeChecksum,
  fsmNodes,
  isNewPage,
  lineCount,
  nextFsmSlot,
  pageLower,
  pageOver,
  pagePruneXid,
  pageSpecial,
  pageUpper,
} from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import { type Int8, type Row, toInt8 } from '@quintet/types';
import type { SessionEnvironment } from '../../session-environment.ts';
import { forkNamed } from '../../system/relation-sizes.ts';
import type { ExtensionFunction } from '../interface/module.ts';
import { blockNumber, openRelation } from '../open-relation.ts';

export function pageFrom(bytes: Buffer): Page {
  if (bytes.length === PAGE_SIZE) return pageOver(Buffer.from(bytes));
  const detail = `Expected ${PAGE_SIZE} bytes, got ${bytes.length}.`;
  throw new SqlError('invalid_parameter_value', 'invalid page size', { detail });
}

/** The numbers of the page's line pointers, as far as the page reaches. */
export function linesOf(page: Page): number[] {
  const length = Math.min(lineCount(page), (PAGE_SIZE - PAGE_HEADER_SIZE) / LINE_POINTER_SIZE);
  return Array.from({ length }, (_, index) => index + 1);
}

/** Undefined past the end of the fork. */
export function copyOfPage(file: RelationFile, fork: Fork, block: number): Task<Buffer | undefined> {
  const forkFile = file.forks[fork];
  return retrying(() => (forkFile && block < forkFile.size() ? Buffer.from(forkFile.page(block).bytes) : undefined));
}

function* rawPage(relation: string, forkName: string, block: Int8, env: SessionEnvironment): Task<Buffer> {
  const [fork, number] = [forkNamed(forkName), blockNumber(block)];
  const { name, file } = yield* openRelation(relation, env);
  if (!file) throw new SqlError('wrong_object_type', `cannot get raw page from relation "${name}"`);
  const bytes = yield* copyOfPage(file, fork, number);
  if (bytes) return bytes;
  throw new SqlError('invalid_parameter_value', `block number ${block} is out of range for relation "${name}"`);
}

function header(bytes: Buffer): Row {
  const page = pageFrom(bytes);
  const lsn = (BigInt(bytes.readUInt32LE(PageHeader.lsn)) << 32n) | BigInt(bytes.readUInt32LE(PageHeader.lsn + 4));
  const sizeAndVersion = bytes.readUInt16LE(PageHeader.version);
  return [
    toInt8(lsn),
    bytes.readInt16LE(PageHeader.checksum),
    bytes.readInt16LE(PageHeader.flags),
    pageLower(page),
    pageUpper(page),
    pageSpecial(page),
    sizeAndVersion & 0xff00,
    sizeAndVersion & 0xff,
    pagePruneXid(page),
  ];
}

function checksum(bytes: Buffer, block: Int8): number | null {
  const [number, page] = [blockNumber(block), pageFrom(bytes)];
  return isNewPage(page) ? null : (computeChecksum(page, number) << 16) >> 16;
}

function freeSpaceContents(bytes: Buffer): string | null {
  const page = pageFrom(bytes);
  if (isNewPage(page)) return null;
  const nodes = Array.from(fsmNodes(page), (category, node) => (category === 0 ? '' : `${node}: ${category}\n`));
  return `${nodes.join('')}fp_next_slot: ${nextFsmSlot(page)}\n`;
}

export const RAW_PAGE_FUNCTIONS: ExtensionFunction[] = [
  { signature: 'get_raw_page(text, text, int8)', returns: 'bytea', body: rawPage },
  {
    signature: 'get_raw_page(text, int8)',
    returns: 'bytea',
    *body(relation: string, block: Int8, env: SessionEnvironment) {
      return yield* rawPage(relation, 'main', block, env);
    },
  },
  {
    signature: 'page_header(page bytea)',
    returns: `lsn pg_lsn, checksum int2, flags int2, lower int4, upper int4, special int4, pagesize int4, version int2,
      prune_xid xid`,
    body: header,
  },
  { signature: 'page_checksum(page bytea, blkno int8)', returns: 'int2', body: checksum },
  { signature: 'fsm_page_contents(page bytea)', returns: 'text', body: freeSpaceContents },
];
