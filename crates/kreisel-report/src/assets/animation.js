// Plays every .animation element on a plain canvas, which also works where WebGL does not.
(() => {
  const COLOURS = [[130, 138, 150], [31, 119, 180], [255, 127, 14], [44, 160, 44], [214, 39, 40], [148, 103, 189], [23, 190, 207]];
  const IDENTITY = [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0];
  const rgb = (body) => COLOURS[body && 1 + ((body - 1) % 6)];
  const colour = (body, light = 1) => `rgb(${rgb(body).map((c) => Math.round(c * light))})`;
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const mix = (a, p, b, q) => a.map((x, i) => p * x + q * b[i]);
  const unit = (a) => a.map((x) => x / (Math.hypot(...a) || 1));
  const place = (pose, p, o = 0) => [0, 1, 2].map((i) => pose[o + 3 * i] * p[0] + pose[o + 3 * i + 1] * p[1] + pose[o + 3 * i + 2] * p[2] + pose[o + 9 + i]);
  const range = (n) => [...Array(n).keys()];

  // The faces of a profile of (radius, z) points, turned about z.
  const lathe = (profile, n = 20) => range(n).flatMap((k) => profile.slice(1).map((end, j) => {
    const at = ([r, z], step) => [r * Math.cos((2 * Math.PI * step) / n), r * Math.sin((2 * Math.PI * step) / n), z];
    return Object.assign([at(profile[j], k), at(profile[j], k + 1), at(end, k + 1), at(end, k)], { tint: k < n / 4 ? 0.8 : 1 });
  }));
  const arc = (centre, r, turn) => range(9).map((j) => [centre + r * Math.sin((turn * j) / 8), -r * Math.cos((turn * j) / 8)]);
  const FACES = {
    box: (size) => [0, 1, 2].flatMap((axis) => [-1, 1].map((side) => [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([u, v]) =>
      [0, 1, 2].map((i) => ([side, u, v][(i - axis + 3) % 3] * size[i]) / 2)))),
    cylinder: ([r, length]) => lathe([[0, -length / 2], [r, -length / 2], [r, length / 2], [0, length / 2]]),
    sphere: ([r]) => lathe(arc(0, r, Math.PI), 12),
    torus: ([major, minor]) => lathe(arc(major, minor, 2 * Math.PI)),
    point: () => [[[0, 0, 0]]],
  };

  // Everything to draw in one frame, in ground coordinates.
  function figures(scene, frame) {
    const world = (body, p) => (body ? place(scene.frames[frame], p, 12 * (body - 1)) : place(IDENTITY, p));
    const faces = scene.faces.map(({ body, points, tint }) => ({ body, tint, points: points.map((p) => world(body, p)) }));
    const pose = (body) => (body ? scene.frames[frame].slice(12 * (body - 1), 12 * body) : IDENTITY);
    const skins = scene.skins.map((skin) => ({ body: skin.body, skin, points: Skins.move(skin, frame, pose(skin.body)) }));
    return faces.concat(skins, scene.connectors.map(({ bodies, points, is_spring }) =>
      ({ body: bodies[0], is_spring, points: [world(bodies[0], points.slice(0, 3)), world(bodies[1], points.slice(3))] })));
  }

  function bounds(points) {
    const ends = [Math.min, Math.max].map((pick) => [0, 1, 2].map((i) => points.reduce((end, p) => pick(end, p[i]), points[0]?.[i] ?? 0)));
    return { centre: mix(ends[0], 0.5, ends[1], 0.5), span: mix(ends[1], 1, ends[0], -1) };
  }

  function stroke(context, [a, b], { is_spring, body }) {
    const length = Math.hypot(b[0] - a[0], b[1] - a[1]) || 1;
    context.moveTo(a[0], a[1]);
    for (const k of is_spring ? range(12) : []) {
      const [along, aside] = [0.2 + (0.6 * (k + 0.5)) / 12, (k % 2 ? 6 : -6) / length];
      context.lineTo(a[0] + along * (b[0] - a[0]) - aside * (b[1] - a[1]), a[1] + along * (b[1] - a[1]) + aside * (b[0] - a[0]));
    }
    context.lineTo(b[0], b[1]);
    Object.assign(context, { lineWidth: is_spring ? 1.3 : 4, strokeStyle: is_spring ? "#39424e" : colour(body) });
  }

  function paint(context, figure) {
    const { screen, body, points, tint = 1 } = figure;
    context.beginPath();
    if (screen.length === 2) {
      stroke(context, screen, figure);
    } else if (screen.length === 1) {
      context.arc(screen[0][0], screen[0][1], 4.5, 0, 2 * Math.PI);
      Object.assign(context, { lineWidth: 2, fillStyle: body ? "white" : colour(0), strokeStyle: colour(body, 0.8) });
      context.fill();
    } else {
      screen.forEach(([x, y]) => context.lineTo(x, y));
      context.closePath();
      const normal = unit(cross(mix(points[2], 1, points[0], -1), mix(points[3], 1, points[1], -1)));
      const shade = colour(body, tint * (0.65 + 0.45 * Math.abs(dot(normal, [0.3, 0.5, 0.81]))));
      Object.assign(context, { lineWidth: 0.6, fillStyle: shade, strokeStyle: shade });
      context.fill();
    }
    context.stroke();
  }

  // Skins, faces and links hide each other pixel by pixel. Returns the springs and points, which go on top.
  function paintSolids(raster, list, frame, camera, fine) {
    const noLevels = new Float32Array(4).fill(NaN);
    return list.filter(({ body, skin, screen, is_spring, tint = 1 }) => {
      if (!skin && (is_spring || screen.length === 1)) return true;
      const [corners, plain] = [Float64Array.from(screen.flat(), (x) => fine * x), Skins.pack(rgb(body).map((c) => c * tint))];
      if (skin) Skins.draw(raster, skin, frame, camera, Skins.pack(rgb(body || 1)), fine);
      else if (screen.length === 2) raster.line(corners, null, 0, 1, plain, 2 * fine, 0);
      else [1, 2].forEach((k) => raster.triangle(corners, noLevels, 0, k, k + 1, plain));
      return false;
    });
  }

  function play(element) {
    const scene = JSON.parse(element.firstChild.textContent);
    const [bars, raster] = [Skins.prepare(scene.skins), scene.skins.length ? new Skins.Raster() : null];
    const isMoving = scene.times.length > 1;
    scene.faces = scene.solids.flatMap(({ body, form, size, pose }) =>
      FACES[form](size).map((face) => ({ body, tint: face.tint, points: face.map((p) => place(pose, p)) })));
    element.insertAdjacentHTML("beforeend", `<canvas></canvas><div class="controls"><button>Pause</button>
      <input type="range" min="0" max="${scene.times.length - 1}" value="0" aria-label="time"><output></output></div>`);
    const [canvas, button, slider, clock] = ["canvas", "button", "input", "output"].map((tag) => element.querySelector(tag));
    if (!isMoving) element.querySelector(".controls").style.display = "none";

    const pointsOf = (list) => list.flatMap((figure) => figure.points);
    const moving = (list) => bounds(pointsOf(list.filter((figure) => figure.body)));
    const whole = bounds(range(17).flatMap((k) => pointsOf(figures(scene, Math.round((k * Math.max(0, scene.times.length - 1)) / 16)))));
    const own = Math.hypot(...moving(figures(scene, 0)).span);
    // A machine that travels far is followed.
    const follows = own > 0 && Math.hypot(...whole.span) > 8 * own;
    const size = (follows ? 1.6 * own : Math.hypot(...whole.span)) || 1;
    // A level, flat motion is seen from above; any other from the side on which it is thinnest.
    const isUp = (i) => Math.abs(scene.up[i]) > 0.9;
    const thinnest = [1, 2, 0].reduce((a, b) => (whole.span[b] < 0.5 * whole.span[a] ? b : a));
    const fromAbove = isUp(thinnest) && whole.span[thinnest] < (raster ? 0.03 : 0.1) * size;
    const depthAxis = isUp(thinnest) ? [1, 2, 0].find((i) => !isUp(i)) : thinnest;
    const side = unit(cross(scene.up, range(3).map((i) => (i === depthAxis) * (depthAxis === 1 ? -1 : 1))));
    const front = cross(side, scene.up);
    const view = fromAbove ? { turn: 0, tilt: 1.35, zoom: 1 } : { turn: 0.35, tilt: 0.25, zoom: 1 };
    // A structure that stays in its place shows its bending best at a slant.
    if (raster && !scene.frames[0]?.length) Object.assign(view, { turn: 0.5, tilt: 0.45 });

    function axes() {
      const right = mix(side, Math.cos(view.turn), front, -Math.sin(view.turn));
      const toward = mix(cross(right, scene.up), Math.cos(view.tilt), scene.up, Math.sin(view.tilt));
      return [right, cross(toward, right), toward];
    }
    const [wide, tall] = axes().map((axis) => dot(axis.map(Math.abs), whole.span) || size);
    let [isPlaying, isVisible, isSlow] = [isMoving, true, false];

    function draw(isHurried = false) {
      const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
      if (!width || !height) return;
      const [started, frame, room] = [performance.now(), Number(slider.value), Math.max(width / 2, width - bars.length * Skins.BAR_WIDTH)];
      Object.assign(canvas, { width: width * ratio, height: height * ratio });
      const context = Object.assign(canvas.getContext("2d"), { lineCap: "round", lineJoin: "round", font: "12px sans-serif" });
      context.scale(ratio, ratio);
      const [right, up, toward] = axes();
      let list = figures(scene, frame);
      const centre = follows ? moving(list).centre : whole.centre;
      const scale = view.zoom * (raster && !follows ? 0.9 * Math.min(room / wide, height / tall) : (1.05 * Math.min(width, height)) / size);
      for (const figure of list) {
        figure.screen = figure.points.map((p) => mix(p, 1, centre, -1)).map((p) => [room / 2 + scale * dot(p, right), height / 2 - scale * dot(p, up), scale * dot(p, toward)]);
        figure.depth = figure.screen.reduce((sum, p) => sum + p[2], 0) / figure.screen.length + (figure.screen.length === 1 ? scale * size : 0);
      }
      if (raster) {
        // Twice the pixels smooth the edges, where there is time for them.
        const fine = isHurried && isSlow ? 1 : 2;
        const camera = [[right, scale, room / 2], [up, -scale, height / 2], [toward, scale, 0]].map(([axis, gain, middle]) =>
          [...axis.map((x) => gain * x), middle - gain * dot(axis, centre)].map((x) => fine * x));
        raster.clear(fine * width, fine * height);
        list = paintSolids(raster, list, frame, camera, fine);
        raster.canvas.getContext("2d").putImageData(raster.image, 0, 0);
        context.drawImage(raster.canvas, 0, 0, width, height);
        if (fine === 2) isSlow = performance.now() - started > 30 && isHurried;
        Skins.drawBars(context, bars, width, height);
      }
      list.sort((a, b) => a.depth - b.depth).forEach((figure) => paint(context, figure));
      ["x", "y", "z"].forEach((name, i) => {
        context.beginPath();
        context.moveTo(45, height - 45);
        context.lineTo(45 + 26 * right[i], height - 45 - 26 * up[i]);
        Object.assign(context, { lineWidth: 1, strokeStyle: "#66717f", fillStyle: "#39424e" }).stroke();
        context.fillText(name, 42 + 35 * right[i], height - 41 - 35 * up[i]);
      });
      if (isMoving) clock.value = `t = ${Number(scene.times[frame].toPrecision(4))} s`;
    }

    const setPlaying = (value) => { isPlaying = value; button.textContent = value ? "Pause" : "Play"; };
    button.onclick = () => { setPlaying(!isPlaying); draw(); };
    slider.oninput = () => { setPlaying(false); draw(); };
    canvas.onpointermove = (event) => {
      if (!event.buttons) return;
      view.turn -= event.movementX / 150;
      view.tilt = Math.max(-1.57, Math.min(1.57, view.tilt + event.movementY / 150));
      draw(true);
    };
    canvas.onpointerup = () => draw();
    canvas.onwheel = (event) => { event.preventDefault(); view.zoom *= Math.exp(-event.deltaY / 800); draw(); };
    // Real time, but a whole run takes between 4 and 20 seconds.
    const seconds = Math.min(20, Math.max(4, scene.times.at(-1)));
    new IntersectionObserver((changes) => { isVisible = changes.at(-1).isIntersecting; }).observe(canvas);
    if (isMoving) {
      setInterval(() => {
        if (!isPlaying || !isVisible) return;
        slider.value = (Number(slider.value) + 1) % scene.times.length;
        draw(true);
      }, (1000 * seconds) / scene.times.length);
    }
    draw();
  }

  document.querySelectorAll(".animation").forEach(play);
})();
