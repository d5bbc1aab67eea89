// Remakes docs/report.png, the picture in the README: npx tsx scripts/docs/screenshot.ts
import { nodeHost } from '../../src/host/node.js';
import { loadPipeline } from '../../src/io/pipeline-file.js';
import { htmlReport } from '../../src/report/html.js';
import { inspect } from '../../src/workflows/check/check.js';
import { launchChromium } from '../../test/report/chromium.js';

const WIDTH = 1008;

const report = htmlReport(await inspect(nodeHost, await loadPipeline('examples/speech-lowpass.yaml')));
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: WIDTH, height: 800 } });
  await page.setContent(report);
  // From the verdict down to the end of the first plot.
  const plot = await page.locator('figure.zoomable').first().boundingBox();
  if (!plot) throw new Error('The report has no plot.');
  const clip = { x: 0, y: 0, width: WIDTH, height: Math.ceil(plot.y + plot.height + 8) };
  await page.screenshot({ path: 'docs/report.png', fullPage: true, clip });
} finally {
  await browser.close();
}
