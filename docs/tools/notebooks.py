"""The notebooks as pages of the site, with what they print and draw when they are run."""

import base64
import tempfile

import nbclient
import nbformat


def rendered(path):
    """The page, and its pictures by their names."""
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbclient.execute(nbformat.read(path, 4), cwd=folder, timeout=900)
    parts, pictures = [], {}
    for cell in notebook.cells:
        if cell.cell_type != "code":
            parts.append(cell.source.replace("](../docs/", "](../"))
            continue
        parts.append(f"```python\n{cell.source}\n```")
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}_{len(pictures) + 1}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                parts.append(f"![What the code above draws]({name})")
            elif output.get("name") != "stderr":
                parts.append(
                    f"```text\n{data.get('text/plain', output.get('text', '')).rstrip()}\n```"
                )
    return "\n\n".join(parts), pictures
