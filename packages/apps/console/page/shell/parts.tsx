/** The pieces that every view is made of. */
import type { KeyboardEvent, ReactNode } from 'react';
import { clamp } from './words.ts';

interface PanelProps {
  readonly title: string;
  /** Beside the title. */
  readonly aside?: ReactNode;
  /** What it shows is out of date, for this reason. */
  readonly trouble?: string | undefined;
  readonly children?: ReactNode;
}

export function Panel({ title, aside, trouble, children }: PanelProps): ReactNode {
  return (
    <section className="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <div className="aside">{aside}</div>
      </header>
      {trouble && (
        <p className="trouble" role="status">
          Not live: {trouble}
        </p>
      )}
      <div className={trouble ? 'stale' : undefined}>{children}</div>
    </section>
  );
}

/** What is too long for its place scrolls, by keyboard too. */
export function Scroller({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <div className="scroller" role="group" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}

export function Headings({ names, numeric }: { names: readonly string[]; numeric?: readonly string[] }): ReactNode {
  return (
    <thead>
      <tr>
        {names.map((name) => (
          <th key={name} className={numeric?.includes(name) ? 'number' : undefined}>
            {name}
          </th>
        ))}
      </tr>
    </thead>
  );
}

/** The name of a connection, in its colour. */
export function Badge({ name }: { name: string }): ReactNode {
  return <span className={`badge of-${name}`}>{name}</span>;
}

export function Legend({ keys }: { keys: Readonly<Record<string, string>> }): ReactNode {
  return (
    <ul className="legend">
      {Object.entries(keys).map(([look, meaning]) => (
        <li key={look}>
          <i className={`swatch ${look}`} />
          {meaning}
        </li>
      ))}
    </ul>
  );
}

/** Our own prose, in which backticks mark code. */
export function Prose({ text }: { text: string }): ReactNode {
  return <p className="prose">{text.split('`').map((part, at) => (at % 2 ? <code key={at}>{part}</code> : part))}</p>;
}

/** Moves a cursor over `count` cells in rows of `columns`. */
export function arrowKeys(
  at: number,
  count: number,
  columns: number,
  moveTo: (cell: number) => void,
): (event: KeyboardEvent) => void {
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, Home: -count, End: count };
  return (event) => {
    if (!Object.hasOwn(steps, event.key) || event.altKey) return;
    event.preventDefault();
    moveTo(clamp(at + steps[event.key as keyof typeof steps], 0, count - 1));
  };
}
