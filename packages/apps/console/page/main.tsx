/** The console's page. All that it shows came from the server as data, and React puts it on the page as text. */
import { createRoot } from 'react-dom/client';
import { App } from './shell/app.tsx';
import { link } from './shell/link.ts';
import './styles/base.css';
import './styles/cluster.css';
import './styles/pages.css';
import './styles/sql.css';
import './styles/tours.css';
import './styles/wal-and-buffers.css';

link.open();
createRoot(document.getElementById('root')!).render(<App />);
