//! XInclude of whole models. A file may name only files in its own folder or below, and each is read once.

use std::path::{Component, Path, PathBuf};

use super::Element;
use crate::error::{Error, Result};
use crate::formats::netlist::dxc::{declaration_first, document};
use crate::source::{Outcome, Source};

/// The sources, ready for the XML parser, followed by those that they include.
pub(in crate::formats::tree) fn with_includes(
    sources: Vec<Source>,
    mut paths: Vec<Option<PathBuf>>,
) -> Result<Vec<Source>> {
    let mut sources = sources.into_iter().map(prepare).collect::<Result<Vec<_>>>()?;
    let mut seen: Vec<PathBuf> = paths.iter().flatten().filter_map(|path| path.canonicalize().ok()).collect();
    let mut next = 0;
    while let Some(source) = sources.get(next) {
        for (path, real) in included(source, paths[next].as_deref()).map_err(|refusal| refusal.located(&sources))? {
            if !seen.contains(&real) {
                let contents = std::fs::read(&real).map_err(|cause| Error::io(&path, &cause))?;
                let source = Source::decode(&path.display().to_string(), contents)?;
                sources.push(prepare(Source { index: sources.len() as u32, ..source })?);
                paths.push(Some(path));
                seen.push(real);
            }
        }
        next += 1;
    }
    Ok(sources)
}

/// Blanks a plain `<!DOCTYPE>`, which the parser would refuse along with those that declare entities.
fn prepare(source: Source) -> Result<Source> {
    let mut source = declaration_first(source);
    let prolog = source.text.find("<opsa-mef").or_else(|| source.text.find("<open-psa")).unwrap_or(0);
    if let Some(start) = source.text[..prolog].find("<!DOCTYPE") {
        let end = source.text[start..].find('>').map_or(start, |length| start + length + 1);
        if source.text[start..end].contains('[') {
            return Err(source.error_at(start, "this DOCTYPE declares entities or elements, which are never expanded"));
        }
        let blank: String = source.text[start..end].chars().map(|c| if c == '\n' { c } else { ' ' }).collect();
        source.text.replace_range(start..end, &blank);
    }
    Ok(source)
}

/// Each included file, as it is named and as it really is.
fn included(source: &Source, own: Option<&Path>) -> Outcome<Vec<(PathBuf, PathBuf)>> {
    if !source.text.contains("include") {
        return Ok(Vec::new());
    }
    let document = document(source)?;
    let locate = |element: Element| {
        let href = element.attribute(if element.node.has_attribute("file") { "file" } else { "href" })?;
        if element.node.attribute("xpointer").is_some_and(|part| part != "xpointer(/opsa-mef/*)") {
            return element.refuse("takes whole models only: xpointer(/opsa-mef/*)");
        }
        let is_below =
            Path::new(href).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        let Some(folder) = own.and_then(Path::parent).filter(|_| is_below && !href.contains(':')) else {
            return element.refuse(format!("may name only a file in its own file's folder or below, not `{href}`"));
        };
        let path = folder.join(href);
        match (path.canonicalize(), folder.join(".").canonicalize()) {
            (Ok(real), Ok(folder)) if real.starts_with(&folder) && real.is_file() => Ok((path, real)),
            (Err(cause), _) => element.refuse(format!("cannot read `{href}`: {cause}")),
            _ => element.refuse(format!("names `{href}`, which is no file in this folder or below")),
        }
    };
    let children = Element { node: document.root_element(), file: source.index }.children()?;
    children.into_iter().filter(|element| element.tag() == "include").map(locate).collect()
}
