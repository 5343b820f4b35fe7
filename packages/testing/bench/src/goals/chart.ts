import { init } from 'echarts';
import type { Result } from './results.ts';

const [WIDTH, ROW_HEIGHT, MARGINS] = [760, 28, 100];
const [FASTER, SLOWER, INK] = ['#2f7d4f', '#c4622d', '#222222'];

/** An SVG with a bar for each ratio and a mark for its goal. */
export function drawChart(results: readonly Result[]): string {
  const rows = results.flatMap(({ measure: { name, goal }, ratio }) =>
    'ratio' in goal ? [{ name, ratio: Number(ratio.toFixed(2)), goal: goal.ratio }] : [],
  );
  const chart = init(null, null, {
    renderer: 'svg',
    ssr: true,
    width: WIDTH,
    height: MARGINS + ROW_HEIGHT * rows.length,
  });
  chart.setOption({
    animation: false,
    backgroundColor: 'white',
    title: { text: "Quintet's speed over PostgreSQL's", subtext: 'A diamond marks the goal.', left: 'center', top: 8 },
    grid: { left: 230, right: 30, top: 65, bottom: 35 },
    xAxis: { type: 'value' },
    yAxis: { type: 'category', inverse: true, data: rows.map(({ name, ratio }) => `${name}: ${ratio.toFixed(2)}`) },
    series: [
      {
        type: 'bar',
        data: rows.map(({ ratio }) => ({ value: ratio, itemStyle: { color: ratio >= 1 ? FASTER : SLOWER } })),
        markLine: { symbol: 'none', label: { show: false }, lineStyle: { color: INK }, data: [{ xAxis: 1 }] },
      },
      { type: 'scatter', symbol: 'diamond', color: INK, data: rows.map(({ goal }) => goal) },
    ],
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return svg;
}
