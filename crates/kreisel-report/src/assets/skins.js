// Draws the surfaces of elastic bodies pixel by pixel with a depth buffer: a canvas is too slow for so many polygons.
const Skins = (() => {
  const RAMP = [[59, 76, 192], [50, 160, 235], [70, 205, 150], [235, 225, 60], [250, 140, 40], [200, 30, 35]];
  const LEVELS = 256;
  const PALETTE = Uint8Array.from({ length: 3 * LEVELS }, (_, k) => {
    const along = (Math.floor(k / 3) * (RAMP.length - 1)) / (LEVELS - 1);
    const step = Math.min(Math.floor(along), RAMP.length - 2);
    return RAMP[step][k % 3] + (along - step) * (RAMP[step + 1][k % 3] - RAMP[step][k % 3]);
  });
  const [GREY, EDGE] = [0xb4aeaa, 0x3e342d];
  const BAR_WIDTH = 120;

  const pack = ([red, green, blue]) => (blue << 16) | (green << 8) | red;
  const PACKED = Int32Array.from({ length: LEVELS }, (_, k) => pack(PALETTE.subarray(3 * k)));
  // A packed colour in a light from 0 to 256.
  const lit = (rgb, light) => 0xff000000 | ((Math.imul(rgb & 0xff00ff, light) >> 8) & 0xff00ff) | ((((rgb & 0xff00) * light) >> 8) & 0xff00);

  // Points are (x, y, depth) in pixels. A level picks a colour of the palette; with NaN, the packed `plain` is taken.
  class Raster {
    canvas = document.createElement("canvas");

    clear(width, height) {
      if (width !== this.width || height !== this.height) {
        const image = new ImageData(width, height);
        Object.assign(this.canvas, { width, height });
        Object.assign(this, { width, height, image, pixels: new Int32Array(image.data.buffer), depths: new Float32Array(width * height) });
      }
      this.pixels.fill(0);
      this.depths.fill(-Infinity);
    }

    triangle(screen, levels, a, b, c, plain) {
      const { width, height, depths, pixels } = this;
      const x = screen[3 * a], y = screen[3 * a + 1], z = screen[3 * a + 2], level = levels[a];
      const ux = screen[3 * b] - x, uy = screen[3 * b + 1] - y, uz = screen[3 * b + 2] - z, uLevel = levels[b] - level;
      const vx = screen[3 * c] - x, vy = screen[3 * c + 1] - y, vz = screen[3 * c + 2] - z, vLevel = levels[c] - level;
      const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz, nz = ux * vy - uy * vx;
      const top = Math.max(0, Math.ceil(y + Math.min(0, uy, vy))), bottom = Math.min(height - 1, y + Math.max(0, uy, vy));
      const left = Math.max(0, Math.ceil(x + Math.min(0, ux, vx))), right = Math.min(width - 1, x + Math.max(0, ux, vx));
      if (!nz || top > bottom || left > right) return;
      const facing = (Math.sign(nz) * (-0.3 * nx - 0.5 * ny + 0.81 * nz)) / Math.sqrt(nx * nx + ny * ny + nz * nz);
      const light = (174 + 81 * facing) | 0;
      // The weights u and v of the corners b and c grow by these from one pixel to the next.
      const du = vy / nz, dv = -uy / nz, dw = -du - dv;
      const isWide = right - left > 8;
      for (let row = top | 0; row <= bottom; row++) {
        const u0 = (-(row - y) * vx) / nz, v0 = ((row - y) * ux) / nz, w0 = 1 - u0 - v0;
        // A long, slanted triangle fills little of its box.
        const first = isWide ? Math.max(left, Math.floor(x + Math.max(du > 0 ? -u0 / du : -1e9, dv > 0 ? -v0 / dv : -1e9, dw > 0 ? -w0 / dw : -1e9))) : left;
        const last = isWide ? Math.min(right, 1 + x + Math.min(du < 0 ? -u0 / du : 1e9, dv < 0 ? -v0 / dv : 1e9, dw < 0 ? -w0 / dw : 1e9)) : right;
        for (let column = Math.min(first, width) | 0; column <= last; column++) {
          const u = u0 + du * (column - x), v = v0 + dv * (column - x);
          if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9) continue;
          const depth = z + u * uz + v * vz, at = row * width + column;
          if (!(depth > depths[at])) continue;
          const here = level + u * uLevel + v * vLevel;
          depths[at] = depth;
          pixels[at] = lit(here === here ? PACKED[here | 0] : plain, light);
        }
      }
    }

    // A row of small spheres, lifted a little so that a surface does not hide its own edges.
    line(screen, levels, a, b, plain, radius, lift) {
      const { width, height, depths, pixels } = this;
      const x = screen[3 * a], y = screen[3 * a + 1], z = screen[3 * a + 2];
      const dx = screen[3 * b] - x, dy = screen[3 * b + 1] - y, dz = screen[3 * b + 2] - z;
      const steps = Math.min(2e4, Math.ceil(Math.max(Math.abs(dx), Math.abs(dy), 1)));
      for (let step = 0; step <= steps; step++) {
        const along = step / steps, cx = x + along * dx, cy = y + along * dy;
        const level = levels ? levels[a] + along * (levels[b] - levels[a]) : NaN;
        for (let row = Math.max(0, Math.ceil(cy - radius)); row <= Math.min(height - 1, cy + radius); row++) {
          for (let column = Math.max(0, Math.ceil(cx - radius)); column <= Math.min(width - 1, cx + radius); column++) {
            const bulge = Math.sqrt(radius * radius - (row - cy) ** 2 - (column - cx) ** 2);
            const depth = z + along * dz + lift + bulge, at = row * width + column;
            if (!(depth > depths[at])) continue;
            depths[at] = depth;
            pixels[at] = lit(level === level ? PACKED[level | 0] : plain, (192 + (63 * bulge) / radius) | 0);
          }
        }
      }
    }
  }

  // Readies the skins for drawing, and returns their colour bars.
  function prepare(skins) {
    const bars = new Map();
    for (const skin of skins) {
      const count = skin.points.length / 3;
      const side = (a, b) => Math.min(a, b) * count + Math.max(a, b);
      const beams = new Set(skin.lines.map(([a, b]) => side(a, b)));
      for (const [a, b, c] of skin.triangles) [side(a, b), side(b, c), side(c, a)].forEach((key) => beams.delete(key));
      Object.assign(skin, {
        beams: skin.lines.filter(([a, b]) => beams.has(side(a, b))),
        edges: skin.lines.filter(([a, b]) => !beams.has(side(a, b))),
        triangles: Uint32Array.from(skin.triangles.flat()),
        shapes: skin.shapes.map((shape) => Float32Array.from(shape)),
        placed: new Float64Array(3 * count),
        screen: new Float64Array(3 * count),
        levels: new Float32Array(count).fill(NaN),
      });
      if (!skin.colours) continue;
      const { title, unit, values } = skin.colours;
      const key = JSON.stringify([title, unit]);
      const bar = (skin.bar = bars.get(key) ?? { title, unit, low: Infinity, high: -Infinity });
      for (const list of values) {
        for (const value of list) {
          if (value === null) continue;
          bar.low = Math.min(bar.low, value);
          bar.high = Math.max(bar.high, value);
        }
      }
      bars.set(key, bar);
    }
    return [...bars.values()].filter(({ low, high }) => low <= high);
  }

  function addScaled(sum, weight, shape) {
    for (let i = 0, count = Math.min(sum.length, shape.length); i < count; i++) sum[i] += weight * shape[i];
  }

  // Deforms a skin and puts it in a pose. Returns two opposite corners of the box around it.
  function move(skin, frame, pose) {
    const { placed, shapes, weights } = skin;
    placed.set(skin.points);
    (weights[frame] ?? weights[0] ?? []).forEach((weight, k) => {
      if (weight && shapes[k]) addScaled(placed, weight, shapes[k]);
    });
    const [low, high] = [Infinity, -Infinity].map((end) => [end, end, end]);
    for (let at = 0; at < placed.length; at += 3) {
      const x = placed[at], y = placed[at + 1], z = placed[at + 2];
      for (let i = 0; i < 3; i++) {
        const value = (placed[at + i] = pose[3 * i] * x + pose[3 * i + 1] * y + pose[3 * i + 2] * z + pose[9 + i]);
        if (value < low[i]) low[i] = value;
        if (value > high[i]) high[i] = value;
      }
    }
    return placed.length ? [low, high] : [];
  }

  // `camera` has a row of three factors and an offset for each of x, y and depth; `fine` is the pixels to a CSS pixel.
  function draw(raster, skin, frame, camera, plain, fine) {
    const { placed, screen, levels, triangles, colours, bar } = skin;
    camera.forEach(([x, y, z, offset], i) => {
      for (let at = 0; at < placed.length; at += 3) screen[at + i] = x * placed[at] + y * placed[at + 1] + z * placed[at + 2] + offset;
    });
    if (colours) {
      const [values, gain] = [colours.values[frame] ?? colours.values[0] ?? [], (LEVELS - 0.5) / (bar.high - bar.low || 1)];
      for (let i = 0; i < levels.length; i++) levels[i] = ((values[i] ?? NaN) - bar.low) * gain;
      plain = GREY;
    }
    for (let at = 0; at < triangles.length; at += 3) raster.triangle(screen, levels, triangles[at], triangles[at + 1], triangles[at + 2], plain);
    for (const [a, b] of skin.edges) raster.line(screen, null, a, b, EDGE, 0.75, 2 * fine);
    for (const [a, b] of skin.beams) raster.line(screen, levels, a, b, plain, 2.6 * fine, 0);
  }

  function label(value, { low, high }) {
    const largest = Math.max(Math.abs(low), Math.abs(high));
    // Enough digits to tell the ticks apart, as far as single precision has them.
    const digits = high > low ? Math.min(7, Math.max(3, 2 + Math.ceil(Math.log10(largest / (high - low))))) : 3;
    const rounded = Math.abs(value) < 1e-6 * largest ? 0 : Number(value.toPrecision(digits));
    return rounded && (largest >= 1e4 || largest < 1e-2) ? rounded.toExponential().replace("+", "") : String(rounded);
  }

  function drawBars(context, bars, width, height) {
    bars.forEach((bar, k) => {
      const [x, top, length] = [width - (k + 1) * BAR_WIDTH + 32, 30, height - 60];
      const gradient = context.createLinearGradient(0, top + length, 0, top);
      RAMP.forEach((rgb, i) => gradient.addColorStop(i / (RAMP.length - 1), `rgb(${rgb})`));
      context.save();
      context.fillStyle = bar.high > bar.low ? gradient : `rgb(${RAMP[0]})`;
      context.fillRect(x, top, 14, length);
      context.fillStyle = "#39424e";
      for (const along of bar.high > bar.low ? [0, 0.2, 0.4, 0.6, 0.8, 1] : [0]) {
        context.fillRect(x + 14, top + (1 - along) * (length - 1), 4, 1);
        context.fillText(label(bar.low + along * (bar.high - bar.low), bar), x + 21, top + (1 - along) * length + 4);
      }
      context.translate(x - 8, height / 2);
      context.rotate(-Math.PI / 2);
      context.textAlign = "center";
      context.fillText(bar.unit ? `${bar.title} [${bar.unit}]` : bar.title, 0, 0, height - 10);
      context.restore();
    });
  }

  return { BAR_WIDTH, Raster, pack, prepare, move, draw, drawBars };
})();
