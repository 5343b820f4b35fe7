import { type ReactNode, useEffect, useState } from 'react';
import { BuffersView } from '../buffers/buffers-view.tsx';
import { ClusterView } from '../cluster/cluster-view.tsx';
import { clusterHistory, useClusterWatch } from '../cluster/cluster-watch.ts';
import { PagesView } from '../pages/pages-view.tsx';
import { SqlView } from '../sql/sql-view.tsx';
import { ToursView } from '../tours/tours-view.tsx';
import { WalView } from '../wal/wal-view.tsx';
import { Entrance } from './entrance.tsx';
import { link } from './link.ts';
import { hrefOf, route } from './route.ts';
import { SafetyNet } from './safety-net.tsx';
import { useStore } from './store.ts';

const VIEWS = [
  { name: 'cluster', title: 'Cluster', View: ClusterView },
  { name: 'sql', title: 'SQL', View: SqlView },
  { name: 'pages', title: 'Pages', View: PagesView },
  { name: 'wal', title: 'WAL', View: WalView },
  { name: 'buffers', title: 'Buffers', View: BuffersView },
  { name: 'tours', title: 'Tours', View: ToursView },
];

/** Where each view was left, so that its tab leads back there. */
const lastPlaces = new Map<string, string>();

export function App(): ReactNode {
  const state = useStore(link.state);
  return state.verdict === 'admitted' ? <Console /> : <Entrance state={state} />;
}

function Console(): ReactNode {
  const { view } = useStore(route);
  const { name: shown, title, View } = VIEWS.find(({ name }) => name === view) ?? VIEWS[0]!;
  if (shown === view && shown !== 'wal') lastPlaces.set(shown, location.hash || hrefOf(shown));
  useEffect(() => void (document.title = `${title} · Quintet`), [title]);
  useEffect(() => {
    const switchView = (event: KeyboardEvent): void => {
      const chosen = VIEWS[Number(event.key) - 1];
      const isTyping = (event.target as Element).closest('input, select, [contenteditable]');
      if (chosen && !isTyping && !event.ctrlKey && !event.metaKey && !event.altKey)
        location.hash = placeOf(chosen.name);
    };
    addEventListener('keydown', switchView);
    return () => removeEventListener('keydown', switchView);
  }, []);
  return (
    <>
      <header className="top">
        <h1>
          <img src="/icon.svg" alt="" /> Quintet
        </h1>
        <nav aria-label="Views">
          {VIEWS.map(({ name, title }, at) => (
            <a key={name} href={placeOf(name)} aria-current={name === shown && 'page'} aria-keyshortcuts={`${at + 1}`}>
              {title}
            </a>
          ))}
        </nav>
        <Pulse />
        <ThemeSwitch />
      </header>
      <main>
        <SafetyNet key={shown}>
          <View />
        </SafetyNet>
      </main>
    </>
  );
}

function placeOf(view: string): string {
  return lastPlaces.get(view) ?? hrefOf(view);
}

/** The services' health, in every view. */
function Pulse(): ReactNode {
  useClusterWatch();
  const services = useStore(clusterHistory).samples.at(-1)?.services ?? [];
  const ailing = services.filter(({ health }) => health !== 'up').map(({ name, health }) => `${name} ${health}`);
  return (
    <div className="pulse" role="status" aria-label="Services">
      {services.map(({ name, health }) => (
        <i key={name} className={`dot ${health}`} title={`${name}: ${health}`} />
      ))}
      {services.length > 0 && (ailing.length > 2 ? `${ailing.length} not up` : ailing.join(', ') || 'all up')}
    </div>
  );
}

/** The system's choice holds until this is pressed. */
function ThemeSwitch(): ReactNode {
  const [theme, setTheme] = useState(localStorage.getItem('theme'));
  useEffect(() => void (document.documentElement.style.colorScheme = theme ?? ''), [theme]);
  const flip = (): void => {
    const isDark = theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    localStorage.setItem('theme', isDark ? 'light' : 'dark');
    setTheme(localStorage.getItem('theme'));
  };
  return <button onClick={flip}>Light / dark</button>;
}
