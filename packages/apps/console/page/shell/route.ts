/** Where the page is, kept after the `#`, so that links and the back button work: `#/pages?oid=16384&block=3`. */
import { Store } from './store.ts';

export interface Route {
  readonly view: string;
  readonly query: URLSearchParams;
}

type Query = Readonly<Record<string, string | number | undefined>>;

function readRoute(): Route {
  const [, view = 'cluster', query] = /^#\/(\w+)\??(.*)/.exec(location.hash) ?? [];
  return { view, query: new URLSearchParams(query) };
}

export const route = new Store(readRoute());
addEventListener('hashchange', () => route.set(readRoute()));

export function hrefOf(view: string, query: Query = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return `#/${view}${pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : ''}`;
}

/** Stays in the view, and leaves no step in the history. */
export function amendRoute(change: Query): void {
  const { view, query } = route.value;
  history.replaceState(null, '', hrefOf(view, { ...Object.fromEntries(query), ...change }));
  route.set(readRoute());
}
