/** A described plan as text, JSON or YAML, in PostgreSQL's layouts. */
import type { Meter } from '@quintet/executor';
import type { Estimate } from '@quintet/planner';

export interface ExplainOptions {
  readonly format: 'text' | 'json' | 'yaml';
  readonly analyze: boolean;
  readonly verbose: boolean;
  readonly costs: boolean;
  readonly timing: boolean;
  readonly summary: boolean;
  readonly buffers: boolean;
  readonly wal: boolean;
  readonly settings: boolean;
}

export type Properties = Record<string, string | number | boolean | string[] | undefined>;

/** Properties for JSON, and the line that text has for them if it is not just `name: value` for each. */
export interface Detail {
  readonly properties: Properties;
  readonly line?: string;
}

export interface Described {
  readonly title: string;
  /** What the title says, for JSON. */
  readonly identity: Properties;
  readonly estimate: Estimate;
  readonly meter: Meter | undefined;
  readonly details: readonly Detail[];
  readonly children: readonly Described[];
  /** For the plan of a subquery or a common table, such as `SubPlan 1`. */
  readonly subplan?: string;
}

interface Summary {
  /** Those that bear on the plan and are not at their defaults, if they were asked for. */
  readonly settings: Readonly<Record<string, string>> | undefined;
  readonly planningMs: number;
  readonly executionMs: number;
}

function rounded(value: number, digits: number): number {
  return Number(value.toFixed(digits));
}

function usageDetails({ meter }: Described, { buffers, wal }: ExplainOptions): Detail[] {
  if (!meter) return [];
  const { hits, reads, walRecords, walImages, walBytes } = meter.usage;
  const line = (label: string, counts: Record<string, number>): string => {
    const parts = Object.entries(counts).flatMap(([name, count]) => (count > 0 ? `${name}=${count}` : []));
    return parts.length > 0 ? `${label} ${parts.join(' ')}` : '';
  };
  const blocks = {
    properties: { 'Shared Hit Blocks': hits, 'Shared Read Blocks': reads },
    line: line('Buffers: shared', { hit: hits, read: reads }),
  };
  const log = {
    properties: { 'WAL Records': walRecords, 'WAL FPI': walImages, 'WAL Bytes': walBytes },
    line: line('WAL:', { records: walRecords, fpi: walImages, bytes: walBytes }),
  };
  return [...(buffers ? [blocks] : []), ...(wal ? [log] : [])];
}

function headline({ title, estimate, meter }: Described, { costs, timing }: ExplainOptions): string {
  const { startup, total, rows, width } = estimate;
  const planned = costs ? `  (cost=${startup.toFixed(2)}..${total.toFixed(2)} rows=${rows} width=${width})` : '';
  if (!meter) return title + planned;
  const { loops, startupMs, totalMs } = meter;
  if (loops === 0) return `${title}${planned} (never executed)`;
  const time = timing ? `time=${(startupMs / loops).toFixed(3)}..${(totalMs / loops).toFixed(3)} ` : '';
  return `${title}${planned} (actual ${time}rows=${Math.round(meter.rows / loops)} loops=${loops})`;
}

function linesOf(node: Described, options: ExplainOptions): string[] {
  const details = [...node.details, ...usageDetails(node, options)].flatMap(
    ({ properties, line }) =>
      line ??
      Object.entries(properties).flatMap(([name, value]) =>
        value === undefined ? [] : `${name}: ${[value].flat().join(', ')}`,
      ),
  );
  const children = node.children.flatMap((child) => {
    const lines = linesOf(child, options).map((line, index) => (index === 0 ? '->  ' : '    ') + line);
    return child.subplan ? [child.subplan, ...lines.map((line) => `  ${line}`)] : lines;
  });
  return [
    headline(node, options),
    ...[...details.filter((line) => line !== ''), ...children].map((line) => `  ${line}`),
  ];
}

export function asText(root: Described, whole: Summary, options: ExplainOptions): string[] {
  const lines = linesOf(root, options);
  const settings = Object.entries(whole.settings ?? {}).map(([name, value]) => `${name} = '${value}'`);
  if (settings.length > 0) lines.push(`Settings: ${settings.join(', ')}`);
  if (options.summary) lines.push(`Planning Time: ${whole.planningMs.toFixed(3)} ms`);
  if (options.summary && options.analyze) lines.push(`Execution Time: ${whole.executionMs.toFixed(3)} ms`);
  return lines;
}

function objectOf(node: Described, options: ExplainOptions, relationship?: string): object {
  const { identity, estimate, meter, children, subplan } = node;
  const loops = meter?.loops || 1;
  const inputs = children.filter((child) => !child.subplan);
  const relationshipOf = (child: Described): string => {
    if (child.subplan) return child.subplan.startsWith('SubPlan') ? 'SubPlan' : 'InitPlan';
    return /^(Append|BitmapOr|BitmapAnd)$/.test(node.title) ? 'Member' : child === inputs[0] ? 'Outer' : 'Inner';
  };
  const costs = {
    'Startup Cost': rounded(estimate.startup, 2),
    'Total Cost': rounded(estimate.total, 2),
    'Plan Rows': estimate.rows,
    'Plan Width': estimate.width,
  };
  const time = meter && {
    'Actual Startup Time': rounded(meter.startupMs / loops, 3),
    'Actual Total Time': rounded(meter.totalMs / loops, 3),
  };
  return {
    'Node Type': identity['Node Type'],
    'Parent Relationship': relationship,
    'Subplan Name': subplan,
    'Parallel Aware': false,
    'Async Capable': false,
    ...identity,
    ...(options.costs && costs),
    ...(options.timing && time),
    ...(meter && { 'Actual Rows': Math.round(meter.rows / loops), 'Actual Loops': meter.loops }),
    ...Object.assign({}, ...[...node.details, ...usageDetails(node, options)].map(({ properties }) => properties)),
    Plans: children.length > 0 ? children.map((child) => objectOf(child, options, relationshipOf(child))) : undefined,
  };
}

/** Every string is quoted as in JSON, which is also YAML. */
function yamlLines(value: object): string[] {
  if (Array.isArray(value)) {
    return value.flatMap((item: unknown) =>
      (typeof item === 'object' ? yamlLines(item!) : [JSON.stringify(item)]).map(
        (line, index) => (index === 0 ? '- ' : '  ') + line,
      ),
    );
  }
  return Object.entries(value).flatMap(([name, member]: [string, unknown]) => {
    if (member === undefined) return [];
    if (typeof member !== 'object') return `${name}: ${JSON.stringify(member)}`;
    return [`${name}: `, ...yamlLines(member!).map((line) => `  ${line}`)];
  });
}

export function asDocument(root: Described, whole: Summary, options: ExplainOptions): string {
  const { summary, analyze } = options;
  const answer = {
    Plan: objectOf(root, options),
    Settings: whole.settings,
    'Planning Time': summary ? rounded(whole.planningMs, 3) : undefined,
    Triggers: analyze ? [] : undefined,
    'Execution Time': summary && analyze ? rounded(whole.executionMs, 3) : undefined,
  };
  return options.format === 'yaml' ? yamlLines([answer]).join('\n') : JSON.stringify([answer], undefined, 2);
}
