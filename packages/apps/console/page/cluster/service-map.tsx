/** The five services, laid out as the log flows through them. A link moves while its counter does. */
import type { ReactNode } from 'react';
import type { FaultOrder } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { counted, lsnText, numberText } from '../shell/words.ts';
import { type Sample, type Service, serviceIn } from './cluster-watch.ts';

const CARD = { width: 236, height: 150 };
const FAULT_MS = { kill: 3000, pause: 15_000 };

interface Card {
  readonly x: number;
  readonly y: number;
  readonly job: string;
  figures(service: Service, sample: Sample): readonly [string, string];
}

const count = ({ counters }: Service, name: string): number => counters[name] ?? 0;

const CARDS: Readonly<Record<string, Card>> = {
  frontend: {
    ...{ x: 2, y: 105, job: 'Runs SQL and writes the log' },
    figures: (_, { insertedLsn, term }) => [
      `inserted ${insertedLsn ? lsnText(insertedLsn) : '?'}`,
      `term ${term || '?'}`,
    ],
  },
  wal: {
    ...{ x: 336, y: 105, job: 'Makes the log durable' },
    figures: (it) => [`durable ${lsnText(it.lsn)}`, counted(count(it, 'syncs'), 'sync')],
  },
  'buffer-pool': {
    ...{ x: 690, y: 2, job: 'Replays the log into pages' },
    figures: (it) => [`replayed ${lsnText(it.lsn)}`, counted(count(it, 'recordsReplayed'), 'record')],
  },
  txn: {
    ...{ x: 690, y: 208, job: 'Knows how transactions ended' },
    figures: (it) => [`replayed ${lsnText(it.lsn)}`, counted(count(it, 'commits'), 'commit')],
  },
  storage: {
    ...{ x: 1042, y: 105, job: 'Keeps the data files' },
    figures: (it) => [
      `${counted(count(it, 'pagesWritten'), 'page')} written`,
      `${numberText(count(it, 'pagesRead'))} read`,
    ],
  },
};

/** `gauge` is the service and the counter that tell whether anything passes. */
const LINKS = [
  { label: 'WAL', at: [287, 170], path: 'M238 180H330', gauge: ['wal', 'records'] },
  {
    label: 'at once',
    at: [600, 108],
    path: 'M572 160C640 160 620 100 684 100',
    gauge: ['buffer-pool', 'recordsReplayed'],
  },
  {
    label: 'once durable',
    at: [590, 275],
    path: 'M572 200C640 200 620 260 684 260',
    gauge: ['txn', 'recordsReplayed'],
  },
  {
    label: 'dirty pages',
    at: [1000, 88],
    path: 'M926 100C990 100 972 160 1036 160',
    gauge: ['storage', 'pagesWritten'],
  },
  { label: 'commit log', at: [1000, 282], path: 'M926 260C990 260 972 200 1036 200' },
  {
    label: 'pages, on a cache miss',
    at: [420, 34],
    path: 'M690 44H150Q120 44 120 74V99',
    gauge: ['buffer-pool', 'hits'],
  },
  { label: 'XIDs and commit status', at: [420, 337], path: 'M690 316H150Q120 316 120 286V261' },
] as const;

export function ServiceMap({ now, before }: { now: Sample; before: Sample }): ReactNode {
  const isBusy = ([name, counter]: readonly [string, string]): boolean =>
    count(serviceIn(now, name), counter) > count(serviceIn(before, name), counter);
  return (
    <svg className="service-map" viewBox="0 0 1280 360" role="group" aria-label="The services">
      <marker id="flow-head" viewBox="0 0 6 6" refX="3" refY="3" markerWidth="5" markerHeight="5" orient="auto">
        <path d="M0 0L6 3L0 6z" />
      </marker>
      {LINKS.map((each) => (
        <g key={each.label} className={'gauge' in each && isBusy(each.gauge) ? 'flow busy' : 'flow'}>
          <path d={each.path} markerEnd="url(#flow-head)" />
          <text x={each.at[0]} y={each.at[1]}>
            {each.label}
          </text>
        </g>
      ))}
      {Object.entries(CARDS).map(([name, card]) => (
        <foreignObject key={name} x={card.x} y={card.y} {...CARD}>
          <ServiceCard service={serviceIn(now, name)} card={card} sample={now} />
        </foreignObject>
      ))}
    </svg>
  );
}

function ServiceCard({ service, card, sample }: { service: Service; card: Card; sample: Sample }): ReactNode {
  const { name, health, pid } = service;
  const ids = sample.faults?.flatMap((fault) => (fault.service === name ? fault.id : [])) ?? [];
  const inject = (kind: FaultOrder['kind']): Promise<unknown> =>
    link.call('inject', { kind, service: name, durationMs: FAULT_MS[kind] });
  const act = (deed: Promise<unknown>): void => void deed.finally(() => link.noteDeed());
  const second = ids.length > 0 ? 'Heal' : 'Pause';
  return (
    <article className={`service ${health}`} aria-label={name}>
      <h3>
        {name}
        <span className="health">
          <i className={`dot ${health}`} /> {health}
        </span>
      </h3>
      <p className="quiet">{card.job}</p>
      <p className="figures">{health === 'up' && card.figures(service, sample).join('\n')}</p>
      <footer>
        <span className="quiet">{pid > 0 && `pid ${pid}`}</span>
        {sample.faults && (
          <>
            <button aria-label={`Kill ${name}`} title="For 3 seconds" onClick={() => act(inject('kill'))}>
              Kill
            </button>
            <button
              aria-label={`${second} ${name}`}
              title={ids.length > 0 ? undefined : 'For 15 seconds'}
              onClick={() => act(ids.length > 0 ? link.call('heal', { ids }) : inject('pause'))}
            >
              {second}
            </button>
          </>
        )}
      </footer>
    </article>
  );
}
