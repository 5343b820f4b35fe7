/** The JSON of EXPLAIN as a tree. A bar shows each node's own share of the cost, or of the time if it was run. */
import type { ReactNode } from 'react';
import type { StatementResult } from '../../src/protocol.ts';
import { counted, numberText } from '../shell/words.ts';

interface PlanNode {
  readonly [property: string]: unknown;
  readonly 'Node Type': string;
  readonly Plans?: readonly PlanNode[];
}

const DETAILS = / Cond$|Filter$| Key$|^Rows Removed|^Sort Method$|^Subplan Name$/;

/** Undefined unless the result is a plan. Any query can name a column so, which is why its shape is checked. */
export function planIn({ columns, rows }: StatementResult): PlanNode | undefined {
  if (columns?.length !== 1 || columns[0]!.name !== 'QUERY PLAN' || columns[0]!.type !== 'json') return undefined;
  try {
    const [{ Plan: plan }] = JSON.parse(rows[0]![0]!) as [{ Plan: PlanNode }];
    return isNode(plan) ? plan : undefined;
  } catch {
    return undefined;
  }
}

function isNode(node: PlanNode): boolean {
  return typeof node['Node Type'] === 'string' && (node.Plans ?? []).every(isNode);
}

function figure(node: PlanNode, name: string): number | undefined {
  return typeof node[name] === 'number' ? node[name] : undefined;
}

function weightOf(node: PlanNode): number {
  const timeMs = figure(node, 'Actual Total Time');
  return timeMs === undefined ? (figure(node, 'Total Cost') ?? 0) : timeMs * (figure(node, 'Actual Loops') ?? 1);
}

function wordsFor(value: unknown): string {
  return Array.isArray(value)
    ? value.map(wordsFor).join(', ')
    : typeof value === 'string'
      ? value
      : JSON.stringify(value);
}

export function PlanTree({ plan }: { plan: PlanNode }): ReactNode {
  return (
    <ul className="plan" aria-label="Plan">
      <Branch node={plan} whole={weightOf(plan) || 1} />
    </ul>
  );
}

function Branch({ node, whole }: { node: PlanNode; whole: number }): ReactNode {
  const { Plans: children = [] } = node;
  const own = children.reduce((rest, child) => rest - weightOf(child), weightOf(node));
  const phrase = (name: string, words: (value: string) => string): string =>
    node[name] === undefined ? '' : words(wordsFor(node[name]));
  const [expected, rows, loops] = ['Plan Rows', 'Actual Rows', 'Actual Loops'].map((name) => figure(node, name));
  const figures = [
    phrase('Total Cost', (cost) => `cost ${cost}`),
    expected !== undefined && `expects ${counted(expected, 'row')}`,
    rows !== undefined && `got ${numberText(rows)}${loops === 1 ? '' : ` × ${counted(loops ?? 0, 'loop')}`}`,
    phrase('Actual Total Time', (time) => `${time} ms`),
  ];
  return (
    <li>
      <div className="plan-node">
        <strong>{phrase('Operation', String) || node['Node Type']}</strong>
        {phrase('Join Type', (kind) => ` (${kind.toLowerCase()})`)}
        {phrase('Index Name', (name) => ` using ${name}`)}
        {phrase('Relation Name', (name) => ` on ${name}`)}
        <div className="quiet">{figures.filter(Boolean).join(' · ')}</div>
        {Object.keys(node)
          .filter((name) => DETAILS.test(name))
          .map((name) => (
            <div key={name}>
              <span className="quiet">{name}:</span> <code>{wordsFor(node[name])}</code>
            </div>
          ))}
        <i className="share" style={{ width: `${100 * Math.min(1, Math.max(0, own) / whole)}%` }} />
      </div>
      {children.length > 0 && (
        <ul>
          {children.map((child, at) => (
            <Branch key={at} node={child} whole={whole} />
          ))}
        </ul>
      )}
    </li>
  );
}
