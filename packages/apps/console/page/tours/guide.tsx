/** A tour's words: the present step with its statements and their answers, and a preview of the next. */
import type { ReactNode } from 'react';
import { Badge, Prose } from '../shell/parts.tsx';
import { useStore } from '../shell/store.ts';
import { Results } from '../sql/results.tsx';
import type { TourRun } from './tour-run.ts';
import type { Statement } from './tour.ts';

export function Guide({ run, leave }: { run: TourRun; leave(): void }): ReactNode {
  const { begun, isBusy, outcomes, trouble } = useStore(run);
  const { title, steps } = run.tour;
  const [step, next] = [steps[begun - 1], steps[begun]];
  const goesOn = next !== undefined && !trouble;
  return (
    <section className="panel guide" aria-label="Guide" aria-busy={isBusy}>
      <header>
        <h2>{title}</h2>
        <div className="aside">
          <button onClick={leave}>Leave</button>
        </div>
      </header>
      <div className="progress" aria-hidden>
        {steps.map((_, at) => (
          <i key={at} className={at < begun ? 'done' : undefined} />
        ))}
      </div>
      <div className="told" aria-live="polite">
        <h3>
          {begun}. {step?.title}
        </h3>
        {[...outcomes].map(([statement, outcome], at) => (
          <Said key={at} statement={statement}>
            <Results outcome={outcome} />
          </Said>
        ))}
        {trouble ? (
          <p className="error">The tour cannot go on: {trouble}</p>
        ) : (
          !isBusy && step && <Prose text={step.text} />
        )}
      </div>
      <footer>
        {goesOn && !isBusy && next.run.map((statement, at) => <Said key={at} statement={statement} />)}
        <button
          className="primary"
          autoFocus
          aria-disabled={isBusy}
          onClick={() => isBusy || (goesOn ? void run.advance() : leave())}
        >
          {isBusy ? 'Running…' : goesOn ? `Next: ${next.title}` : 'Finish, and clean up'}
        </button>
      </footer>
    </section>
  );
}

function Said({ statement: { on, sql }, children }: { statement: Statement; children?: ReactNode }): ReactNode {
  return (
    <div className="said">
      <Badge name={on} />
      <div>
        <pre>{sql}</pre>
        {children}
      </div>
    </div>
  );
}
