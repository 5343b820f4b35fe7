import type { ReactNode } from 'react';
import { Panel } from '../shell/parts.tsx';
import { hrefOf } from '../shell/route.ts';
import { useStore } from '../shell/store.ts';
import { clusterHistory } from './cluster-watch.ts';
import { PositionChart, PositionFigures } from './log-positions.tsx';
import { ServiceMap } from './service-map.tsx';

/** A link goes on moving for this many samples after its counter has. */
const BUSY_SAMPLES = 3;

export function ClusterView(): ReactNode {
  const { samples, events } = useStore(clusterHistory);
  const now = samples.at(-1);
  if (!now) return null;
  const faultsHint = (
    <span>
      To kill and pause them from here, start the server with <code>--faults</code>.
    </span>
  );
  return (
    <>
      <Panel title={now.embedded ? 'Five services, in one process' : 'Five services'} aside={!now.faults && faultsHint}>
        <ServiceMap now={now} before={samples.at(-BUSY_SAMPLES) ?? now} />
      </Panel>
      <div className="with-sidebar">
        <Panel title="Positions in the log">
          <PositionFigures samples={samples} />
          <PositionChart samples={samples} />
        </Panel>
        <Panel title="Events">
          {events.length === 0 && (
            <p className="quiet">
              Crashes, recoveries and checkpoints are noted here. To move the log, write something in{' '}
              <a href={hrefOf('sql')}>SQL</a> or take a <a href={hrefOf('tours')}>tour</a>.
            </p>
          )}
          <ol className="events" aria-live="polite">
            {events.map(({ atMs, text }) => (
              <li key={atMs + text}>
                <time>{new Date(atMs).toLocaleTimeString('en-GB')}</time> {text}
              </li>
            ))}
          </ol>
        </Panel>
      </div>
    </>
  );
}

/** The same in a few lines, for a tour. */
export function ClusterSummary(): ReactNode {
  const { samples } = useStore(clusterHistory);
  const services = samples.at(-1)?.services.map(({ name, health }) => (
    <span key={name} className="health">
      <i className={`dot ${health}`} /> {name} {health !== 'up' && health}
    </span>
  ));
  return (
    <Panel title="The cluster" aside={services}>
      <PositionFigures samples={samples} />
    </Panel>
  );
}
