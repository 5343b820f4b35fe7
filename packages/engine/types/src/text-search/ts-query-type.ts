/**
 * The type `tsquery`. On disk it is a count, an item of 12 bytes for each node, and the lexemes, each ended by a zero.
 * An operator's right operand comes just after it.
 *
 *     lexeme     1 | weights | prefix | unused | checksum (4) | length (12 bits), offset (20 bits)
 *     operator   2 | which | distance (2) | how many items on its left operand is (4) | unused (4)
 */
import { SqlError } from '@quintet/runtime';
import { defineType } from '../declarations/define-type.ts';
import { BinaryReader, words } from '../layout/binary-message.ts';
import { decodeText } from '../scalars/characters.ts';
import { compareCodePoints } from '../scalars/collation.ts';
import { parseTsQuery } from './query-parser.ts';
import {
  checkDistance,
  formatQuery,
  operandsOf,
  type QueryLexeme,
  queryLexemes,
  type QueryNode,
  queryNodes,
  type TsQuery,
} from './ts-query.ts';
import { checkLexemeLength } from './ts-vector.ts';

const ITEM_BYTES = 12;
const [LEXEME, OPERATOR] = [1, 2];
/** An operator's code is its place here. */
const KINDS = ['lexeme', 'not', 'and', 'or', 'phrase'] as const;

/** An old mistake that is now part of the format: CRC-32's table for one bit order, applied in the other. */
function checksum(text: string): number {
  let crc = -1;
  for (const byte of Buffer.from(text)) {
    let entry = (crc >>> 24) ^ byte;
    for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? 0xedb88320 : 0);
    crc = entry ^ (crc << 8);
  }
  return ~crc;
}

/** The order of two nodes, leaving their operands aside. Weights and prefixes do not count. */
export function compareQueryNodes(a: Pick<QueryNode, 'kind'>, b: Pick<QueryNode, 'kind'>): number {
  if (a.kind !== 'lexeme' || b.kind !== 'lexeme') return KINDS.indexOf(b.kind) - KINDS.indexOf(a.kind);
  const [first, second] = [(a as QueryLexeme).text, (b as QueryLexeme).text];
  return checksum(second) - checksum(first) || compareCodePoints(first, second);
}

function distanceOf(node: QueryNode): number {
  return node.kind === 'phrase' ? node.distance : 0;
}

function compareTrees(a: QueryNode, b: QueryNode): number {
  const others = operandsOf(b);
  const compareOperands = (order: number, operand: QueryNode, index: number): number =>
    order || compareTrees(operand, others[index]!);
  return operandsOf(a).reduce(compareOperands, compareQueryNodes(a, b)) || distanceOf(b) - distanceOf(a);
}

function sizeOf({ root }: TsQuery): number {
  const textBytes = queryLexemes(root).reduce((sum, { text }) => sum + Buffer.byteLength(text) + 1, 0);
  if (textBytes >= 2 ** 20) throw new SqlError('program_limit_exceeded', 'tsquery is too large');
  return 4 + queryNodes(root).length * ITEM_BYTES + textBytes;
}

/** `operand` reads the next node. */
function operatorNode(code: number, distance: number, operand: () => QueryNode): QueryNode {
  const kind = KINDS[code];
  if (!kind || kind === 'lexeme') throw malformed();
  const right = operand();
  if (kind === 'not') return { kind, operand: right };
  return kind === 'phrase' ? { kind, right, left: operand(), distance } : { kind, right, left: operand() };
}

function malformed(): SqlError {
  return new SqlError('invalid_binary_representation', 'malformed tsquery');
}

function read(bytes: Buffer, view: DataView, offset: number): TsQuery {
  const count = view.getInt32(offset, true);
  const texts = offset + 4 + count * ITEM_BYTES;
  let next = offset + 4;
  function node(): QueryNode {
    const at = (next += ITEM_BYTES) - ITEM_BYTES;
    if (bytes[at] === OPERATOR) return operatorNode(bytes[at + 1]!, view.getInt16(at + 2, true), node);
    const extent = view.getUint32(at + 8, true);
    const start = texts + (extent >>> 12);
    const text = bytes.toString('utf8', start, start + (extent & 0xfff));
    return { kind: 'lexeme', text, weights: bytes[at + 1]!, prefix: bytes[at + 2] !== 0 };
  }
  return { root: count === 0 ? undefined : node() };
}

function write({ root }: TsQuery, bytes: Buffer, view: DataView, offset: number): void {
  const count = queryNodes(root).length;
  const texts = offset + 4 + count * ITEM_BYTES;
  // The items run from right to left, but their lexemes from left to right.
  let textStart = offset + sizeOf({ root }) - texts;
  /** Returns where the next item goes. */
  function put(node: QueryNode, at: number): number {
    if (node.kind === 'lexeme') {
      textStart -= Buffer.byteLength(node.text) + 1;
      const length = bytes.write(node.text, texts + textStart);
      bytes.set([LEXEME, node.weights, Number(node.prefix)], at);
      view.setInt32(at + 4, checksum(node.text), true);
      view.setUint32(at + 8, (textStart << 12) | length, true);
      return at + ITEM_BYTES;
    }
    bytes.set([OPERATOR, KINDS.indexOf(node.kind)], at);
    view.setInt16(at + 2, distanceOf(node), true);
    const left = node.kind === 'not' ? at + ITEM_BYTES : put(node.right, at + ITEM_BYTES);
    view.setUint32(at + 4, (left - at) / ITEM_BYTES, true);
    return put(node.kind === 'not' ? node.operand : node.left, left);
  }
  view.setInt32(offset, count, true);
  if (root) put(root, offset + 4);
}

function receive(bytes: Buffer): TsQuery {
  const reader = new BinaryReader(bytes);
  const count = reader.word();
  function node(): QueryNode {
    const [type, code] = [reader.byte(), reader.byte()];
    if (type === OPERATOR)
      return operatorNode(code, KINDS[code] === 'phrase' ? checkDistance(reader.halfWord()) : 0, node);
    if (type !== LEXEME || code > 0xf) throw malformed();
    return {
      kind: 'lexeme',
      weights: code,
      prefix: reader.byte() !== 0,
      text: checkLexemeLength(decodeText(reader.terminated())),
    };
  }
  const root = count === 0 ? undefined : node();
  reader.finish();
  if (queryNodes(root).length !== count) throw malformed();
  return { root };
}

function sendNode(node: QueryNode): Buffer[] {
  if (node.kind === 'lexeme')
    return [Buffer.of(LEXEME, node.weights, Number(node.prefix)), Buffer.from(`${node.text}\0`)];
  return [
    Buffer.of(
      OPERATOR,
      KINDS.indexOf(node.kind),
      ...(node.kind === 'phrase' ? [node.distance >> 8, node.distance] : []),
    ),
  ];
}

export const tsQueryType = defineType<TsQuery>('tsquery', {
  disk: { read, size: sizeOf, write },
  parse: (text, _typmod, env) => parseTsQuery(text, env),
  format: ({ root }) => (root ? formatQuery(root) : ''),
  receive,
  send({ root }) {
    const nodes = queryNodes(root);
    return Buffer.concat([words(nodes.length), ...nodes.flatMap(sendNode)]);
  },
  compare: (a, b) =>
    queryNodes(a.root).length - queryNodes(b.root).length ||
    sizeOf(a) - sizeOf(b) ||
    (a.root ? compareTrees(a.root, b.root!) : 0),
  hashKey: ({ root }) =>
    JSON.stringify(
      queryNodes(root).map((node) => (node.kind === 'lexeme' ? [node.text] : node.kind + distanceOf(node))),
    ),
});
