import type { ReactNode } from 'react';
import { clusterHistory } from '../cluster/cluster-watch.ts';
import { Prose } from '../shell/parts.tsx';
import { Store, useStore } from '../shell/store.ts';
import { troubleOf } from '../shell/use-live.ts';
import { Guide } from './guide.tsx';
import { CRASH_RECOVERY } from './scripts/crash-recovery.ts';
import { DEADLOCK } from './scripts/deadlock.ts';
import { HINT_BITS } from './scripts/hint-bits.ts';
import { HOT_AND_VACUUM } from './scripts/hot-and-vacuum.ts';
import { PAGE_SPLIT } from './scripts/page-split.ts';
import { ROW_VERSIONS } from './scripts/row-versions.ts';
import { WRITE_SKEW } from './scripts/write-skew.ts';
import { Stage } from './stage.tsx';
import { TourRun } from './tour-run.ts';
import { needsFaults, type Tour } from './tour.ts';

const TOURS = [ROW_VERSIONS, HINT_BITS, HOT_AND_VACUUM, PAGE_SPLIT, WRITE_SKEW, DEADLOCK, CRASH_RECOVERY];

/** A tour goes on while another view is shown, so that its links can be followed. */
const touring = new Store<{ run?: TourRun; isStarting?: boolean; trouble?: string }>({});

async function begin(tour: Tour): Promise<void> {
  if (touring.value.isStarting) return;
  touring.set({ isStarting: true });
  try {
    const run = await TourRun.begin(tour);
    void run.advance();
    touring.set({ run });
  } catch (error) {
    touring.set({ trouble: troubleOf(error) });
  }
}

function leave(): void {
  void touring.value.run?.end();
  touring.set({});
}

export function ToursView(): ReactNode {
  const { run } = useStore(touring);
  if (!run) return <TourList />;
  return (
    <div className="tour">
      <Guide run={run} leave={leave} />
      <Stage run={run} />
    </div>
  );
}

function TourList(): ReactNode {
  const { isStarting, trouble } = useStore(touring);
  const hasFaults = useStore(clusterHistory).samples.at(-1)?.faults !== undefined;
  return (
    <>
      <p className="lead">
        Each tour runs real statements, a step at a time, in a database of its own that is dropped afterwards.
      </p>
      {trouble && (
        <p className="error" role="alert">
          The tour could not start: {trouble}
        </p>
      )}
      <ol className="tour-list">
        {TOURS.map((tour, at) => (
          <li key={tour.title} className="panel">
            <h2>
              <span className="ordinal">{at + 1}</span> {tour.title}
            </h2>
            <p>{tour.summary}</p>
            {needsFaults(tour) && !hasFaults ? (
              <Prose text="This one needs faults. Stop the server, and start it with `quintet start --faults`, or `npm start -- --faults` in a clone." />
            ) : (
              <button
                className="primary"
                aria-label={`Start: ${tour.title}`}
                aria-disabled={isStarting}
                onClick={() => void begin(tour)}
              >
                Start, {tour.steps.length} steps
              </button>
            )}
          </li>
        ))}
      </ol>
    </>
  );
}
